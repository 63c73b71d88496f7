"""What stands in for old events that were taken out of the log."""

from mailrig_contracts.events.base import Event
from mailrig_contracts.ids import MailboxId


class LogCompacted(Event):
    """The tombstones up to a sequence are gone. A projection that had not come so far must be rebuilt."""

    event = "log.compacted"

    through: int
    erased_mailboxes: tuple[MailboxId, ...] = ()
    """Their ids are kept, so that late mail for them never lands in a catch-all."""


class UsageCompacted(Event):
    """This many recipients were given back for the days before this one. Their own events no longer count."""

    event = "usage.compacted"

    before_day: str
    returned: int
