"""The life of a mailbox."""

from mailrig_contracts.events.base import MailboxEvent


class MailboxCreated(MailboxEvent):
    """A mailbox exists and takes mail."""

    event = "mailbox.created"

    label: str | None = None


class MailboxEnabled(MailboxEvent):
    """A disabled mailbox takes mail again."""

    event = "mailbox.enabled"


class MailboxDisabled(MailboxEvent):
    """A mailbox refuses new mail and keeps what it has."""

    event = "mailbox.disabled"
