"""The life of a mailbox."""

from mailrig_contracts.events.base import Event, MailboxEvent, Value
from mailrig_contracts.ids import MailboxId


class MailboxCreated(MailboxEvent):
    """A mailbox exists and takes mail."""

    event = "mailbox.created"

    label: str | None = None
    is_automatic: bool = False
    """Nobody asked for it: a send needed one to be from."""


class CatchAllAssigned(Event):
    """This mailbox gets the org's mail that names no mailbox. A cleanup empties it, and never erases it."""

    event = "catchall.assigned"

    catch_all: MailboxId


class MailboxEnabled(MailboxEvent):
    """A disabled mailbox takes mail again."""

    event = "mailbox.enabled"


class MailboxDisabled(MailboxEvent):
    """A mailbox refuses new mail and keeps what it has."""

    event = "mailbox.disabled"


class CleanupScheduled(MailboxEvent):
    """A mailbox is to be erased at this time, in place of any earlier one."""

    event = "mailbox.cleanup_scheduled"

    cleanup_at: int


class CleanupCancelled(MailboxEvent):
    """A mailbox is no longer to be erased."""

    event = "mailbox.cleanup_cancelled"


class MailboxClosed(MailboxEvent):
    """The time of a cleanup came. From here on nothing can be added to the mailbox."""

    event = "mailbox.closed"


class MailboxEmptied(MailboxEvent):
    """The time of a catch-all's cleanup came. The emails before this are erased, and the mailbox stays."""

    event = "mailbox.emptied"


class MailboxErased(Event):
    """The tombstone of a mailbox: it tells a projection that missed the end what to forget."""

    event = "mailbox.erased"

    erased: MailboxId
    is_keyed: bool = False
    """The subject holds the erased id, so that it can be looked up. Those of format 1 do not."""

    @property
    def key(self) -> str | None:
        return self.erased if self.is_keyed else None


class Fault(Value):
    """How the next RCPTs for a mailbox are answered."""

    smtp_code: int
    times: int
    delay_ms: int = 0


class FaultSet(MailboxEvent):
    """A fault replaces any earlier one. None clears it."""

    event = "mailbox.fault_set"

    fault: Fault | None


class FaultUsed(MailboxEvent):
    """One RCPT got the fault."""

    event = "mailbox.fault_used"


class Trigger(Value):
    """An SMTP error that strikes at random."""

    smtp_code: int
    percent: int = 0


class Chaos(Value):
    """The errors that mail for a mailbox meets at AUTH, MAIL and RCPT."""

    authentication: Trigger = Trigger(smtp_code=535)
    sender: Trigger = Trigger(smtp_code=451)
    recipient: Trigger = Trigger(smtp_code=451)


class ChaosSet(MailboxEvent):
    """These triggers replace any earlier ones."""

    event = "mailbox.chaos_set"

    chaos: Chaos
