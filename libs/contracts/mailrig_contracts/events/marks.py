"""What people note on an email."""

from mailrig_contracts.events.base import MailboxEvent
from mailrig_contracts.events.emails import EmailEvent
from mailrig_contracts.ids import Uuid


class EmailsMarked(MailboxEvent):
    """These emails are now read, or unread."""

    event = "emails.marked"

    email_ids: tuple[Uuid, ...]
    read: bool


class TagsSet(EmailEvent):
    """An email has these tags in place of any others. They are erased with it."""

    event = "tags.set"

    tags: tuple[str, ...]

    @property
    def key(self) -> str:
        return self.email_id
