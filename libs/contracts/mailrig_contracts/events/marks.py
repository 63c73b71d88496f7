"""What people note on an email."""

from typing import Literal

from mailrig_contracts.events.base import MailboxEvent
from mailrig_contracts.events.emails import EmailEvent
from mailrig_contracts.ids import Uuid

Flag = Literal["answered", "flagged", "deleted", "draft"]


class EmailsMarked(MailboxEvent):
    """These emails are now read, or unread."""

    event = "emails.marked"

    email_ids: tuple[Uuid, ...]
    read: bool


class EmailsFlagged(MailboxEvent):
    """A mail program has set one of IMAP's flags on these emails, or taken it off."""

    event = "emails.flagged"

    email_ids: tuple[Uuid, ...]
    flag: Flag
    is_set: bool


class TagsSet(EmailEvent):
    """An email has these tags in place of any others. They are erased with it."""

    event = "tags.set"

    tags: tuple[str, ...]

    @property
    def key(self) -> str:
        return self.email_id
