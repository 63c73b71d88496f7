"""Draws the random SMTP errors that were set for a mailbox."""

import random
from typing import Literal

from mailrig_core.errors import RecipientRefused
from mailrig_core.mailboxes.commands import MailboxState

Step = Literal["authentication", "sender", "recipient"]


def draw(mailbox: MailboxState | None, step: Step) -> RecipientRefused | None:
    trigger = getattr(mailbox.chaos, step) if mailbox and mailbox.chaos else None
    if not trigger or random.randrange(100) >= trigger.percent:
        return None
    code = trigger.smtp_code
    return RecipientRefused(code, f"{code // 100}.0.0", f"Chaos {step} error", is_fault=True)


class Draws:
    """Those of one SMTP transaction.

    At AUTH and MAIL, only a login to a mailbox tells whose mail is coming. For any other mailbox these two
    are drawn at its first RCPT, and answered there, so that they never strike a third one's mail.
    """

    def __init__(self, has_authenticated: bool, logged_in_to: str | None) -> None:
        self._has_authenticated = has_authenticated
        self._late: dict[str | None, RecipientRefused | None] = {logged_in_to: None}

    def at_recipient(self, mailbox: MailboxState) -> None:
        """Raises `RecipientRefused`."""
        if mailbox.id not in self._late:
            at_login = draw(mailbox, "authentication") if self._has_authenticated else None
            self._late[mailbox.id] = at_login or draw(mailbox, "sender")
        if refusal := self._late[mailbox.id] or draw(mailbox, "recipient"):
            raise refusal
