"""Work that is to be done now or at a set time. Unlike an event, a job is forgotten once it is done.

Jobs wait on disk through an upgrade, so a new field needs a default.
"""

from typing import ClassVar

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Value
from mailrig_contracts.events.callbacks import Webhook
from mailrig_contracts.ids import MailboxId, OrgId, Uuid


class Job(Value):
    job: ClassVar[str]

    key: str
    """A later timer with the same key replaces the earlier one."""
    org: OrgId
    mailbox: MailboxId | None = None
    """The job is erased with this mailbox."""

    @property
    def subject(self) -> str:
        return subjects.join(self.job, self.key, self.org, self.mailbox)


class DeliverEmail(Job):
    """Try one SMTP transaction for the send at this sequence of the log."""

    job = "deliver-email"

    sequence: int
    recipients: tuple[str, ...]
    attempt: int = 1


class DeliverWebhook(Job):
    job = "deliver-webhook"

    callback_id: str
    webhook: Webhook
    attempt: int = 1
    manual: bool = False
    sequence: int = 0
    """That of an event of the email which it tells of. Once that is erased, it is not delivered."""


class CheckReservation(Job):
    """Give quota back if the send that reserved it was never queued."""

    job = "check-reservation"

    sequence: int


class CloseMailbox(Job):
    job = "close-mailbox"

    mailbox: MailboxId


class ExpireAttachment(Job):
    job = "expire-attachment"

    mailbox: MailboxId
    attachment_id: Uuid


class DiscardBlobs(Job):
    job = "discard-blobs"

    blob_keys: tuple[str, ...]
    """One that ends in `/` stands for all that start with it."""
    first_done_at: int | None = None
    """Set for a second look: where the log stood when they were first deleted."""
