"""What became of a send, for one recipient at a time."""

from mailrig_contracts.events.base import Value
from mailrig_contracts.events.emails import EmailEvent


class Reply(Value):
    """What another server said, or what went wrong in reaching it."""

    text: str
    code: int | None = None
    host: str | None = None


class Outcome(EmailEvent):
    recipient: str
    reply: Reply
    reported: bool = False
    """It came back later in a report, not in the SMTP dialogue."""
    simulated: bool = False

    @property
    def key(self) -> str:
        return self.email_id


class EmailSent(Outcome):
    """The next server took this recipient's copy."""

    event = "email.sent"

    relayed: bool = False
    """That server is the relay, and not the recipient's own."""


class EmailDeferred(Outcome):
    """An attempt failed for now, here or further on."""

    event = "email.deferred"

    attempt: int = 0
    next_attempt_at: int | None = None


class EmailBounced(Outcome):
    """The recipient's side refused the email for good."""

    event = "email.bounced"

    hard: bool = False
    """The address itself is dead, so it is suppressed."""


class EmailFailed(Outcome):
    """The email could not be delivered to this recipient, for a reason that is not a bounce."""

    event = "email.failed"


class EmailComplained(Outcome):
    """The recipient reported the email as spam."""

    event = "email.complained"


class EmailSuppressed(Outcome):
    """The email was not sent, because this recipient is suppressed."""

    event = "email.suppressed"


class EmailDelivered(Outcome):
    """This recipient's mailbox got a copy, under an id of its own."""

    event = "email.delivered"


class EmailUnsubscribed(Outcome):
    """The recipient used the email's unsubscribe link."""

    event = "email.unsubscribed"
