"""Sending accounts, their deny rules, and their blocks."""

from typing import Literal

from mailrig_contracts.events.base import Event, Value
from mailrig_contracts.ids import MailboxId

RuleKind = Literal["domain", "email", "startswith", "destination"]


class AccountEvent(Event):
    account_id: int

    @property
    def key(self) -> str:
        return str(self.account_id)


class AccountOpened(AccountEvent):
    """The org has one more account to send through, with the SMTP login `mb<id>`."""

    event = "account.opened"

    sealed_password: str
    comment: str | None = None


class AccountResealed(AccountEvent):
    """An account's password is the same, and is now encrypted with another secret key."""

    event = "account.resealed"

    sealed_password: str


class AccountCancelled(AccountEvent):
    """Nothing more is sent through this account."""

    event = "account.cancelled"


class OutboxAssigned(AccountEvent):
    """This mailbox owns the account's sends that come from no mailbox's address."""

    event = "account.outbox_assigned"

    outbox: MailboxId


class DenyRule(Value):
    id: int
    kind: RuleKind
    text: str
    created_at: int


class RuleAdded(AccountEvent):
    """Sends through this account that match the rule are refused."""

    event = "account.rule_added"

    rule: DenyRule


class RuleRemoved(AccountEvent):
    """A deny rule no longer applies."""

    event = "account.rule_removed"

    rule_id: int


class BlocksLifted(Event):
    """The blocks recorded so far for one sender are forgotten."""

    event = "blocks.lifted"

    sender_digest: str
