"""Where an email's bytes are kept."""

from mailrig_contracts.subjects import token


def email_key(org: str, mailbox: str, email_id: str) -> str:
    """Keys start with their owner, so that erasing a mailbox is deleting a prefix."""
    return f"{mailbox_prefix(org, mailbox)}{token(email_id)}.eml"


def provider_data_key(org: str, mailbox: str, email_id: str) -> str:
    return f"{mailbox_prefix(org, mailbox)}{token(email_id)}.bin"


def attachment_key(org: str, mailbox: str, attachment_id: str) -> str:
    return f"{mailbox_prefix(org, mailbox)}{token(attachment_id)}.bin"


def mailbox_prefix(org: str, mailbox: str) -> str:
    return f"{token(org)}/{token(mailbox)}/"
