"""An org's outside sends and suppressions. They outlive its mailboxes, so they hold nothing of one."""

from typing import Literal

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.ids import Uuid

SuppressionKind = Literal["bounce", "complaint", "unsubscribe"]


class UsageReserved(Event):
    """Quota was taken for a send. The totals include it, so that the last such event tells the whole."""

    event = "usage.reserved"

    count: int
    day: str
    day_total: int
    month_total: int
    total: int


class UsageReturned(Event):
    """One recipient's share of a reservation was given back."""

    event = "usage.returned"

    day: str

    @property
    def key(self) -> str:
        return self.id


class UsageKept(Event):
    """The send of this reservation did exist, though it has been erased."""

    event = "usage.kept"

    reservation_id: Uuid

    @property
    def key(self) -> str:
        return self.reservation_id


class SuppressionEvent(Event):
    address: str
    """In lower case."""

    @property
    def key(self) -> str:
        return subjects.digest(self.address)


class SuppressionAdded(SuppressionEvent):
    """No mail goes to this address. Each bounce and complaint has one, so they make up the reputation."""

    event = "suppression.added"

    kind: SuppressionKind
    reason: str


class SuppressionLifted(SuppressionEvent):
    """Mail may go to this address again."""

    event = "suppression.lifted"
