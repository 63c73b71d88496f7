"""Opening and cancelling accounts, their logins, and their rules."""

import asyncio
import hmac
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from mailrig_contracts import clock, ids
from mailrig_contracts.events.accounts import (
    AccountCancelled,
    AccountEvent,
    AccountOpened,
    AccountResealed,
    DenyRule,
    OutboxAssigned,
    RuleAdded,
    RuleKind,
    RuleRemoved,
)
from mailrig_contracts.events.base import Event
from mailrig_core.errors import Invalid, LimitReached, NotFound
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class Account:
    id: int
    org: str
    sealed_password: str
    comment: str | None
    is_active: bool = True
    outbox: str | None = None
    rules: tuple[DenyRule, ...] = ()

    @property
    def username(self) -> str:
        return username_of(self.id)


def username_of(account_id: int) -> str:
    return f"mb{account_id}"


def account_id_in(username: str) -> int | None:
    return int(username[2:]) if re.fullmatch(r"(?i)mb[0-9]{1,10}", username) else None


_Accounts = Mapping[int, Account]


def _evolve(accounts: _Accounts, event: Event, _: int) -> _Accounts:
    if isinstance(event, AccountOpened):
        return {
            **accounts,
            event.account_id: Account(event.account_id, event.org, event.sealed_password, event.comment),
        }
    if not isinstance(event, AccountEvent):
        return accounts
    account = accounts[event.account_id]
    match event:
        case AccountCancelled():
            account = replace(account, is_active=False)
        case AccountResealed():
            account = replace(account, sealed_password=event.sealed_password)
        case OutboxAssigned():
            account = replace(account, outbox=event.outbox)
        case RuleAdded():
            account = replace(account, rules=(*account.rules, event.rule))
        case RuleRemoved():
            account = replace(
                account, rules=tuple(each for each in account.rules if each.id != event.rule_id)
            )
    return {**accounts, account.id: account}


class Accounts:
    def __init__(self, runtime: Runtime, mailboxes: Mailboxes) -> None:
        self._runtime = runtime
        self._mailboxes = mailboxes
        self._making_outbox = asyncio.Lock()
        self._states = Aggregates[_Accounts](runtime.log, {}, _evolve)

    async def of_org(self, org: str) -> list[Account]:
        """Oldest first. The account that every org has is opened when it is first asked for."""
        accounts = await self._states.load(f"account.*.*.{org}")
        accounts = accounts or await self._change(org, lambda found: None if found else self._opened(org))
        return list(accounts.values())

    async def get(self, org: str, account_id: int) -> Account:
        for account in await self.of_org(org):
            if account.id == account_id:
                return account
        raise NotFound("Mail order")

    async def default(self, org: str) -> Account:
        """The first active account, or the first of all if none is."""
        accounts = await self.of_org(org)
        return next((each for each in accounts if each.is_active), accounts[0])

    async def active(self, org: str, account_id: int | None) -> Account:
        account = await (self.default(org) if account_id is None else self.get(org, account_id))
        if not account.is_active:
            raise Invalid("id", f"the mail order {account.id} is canceled")
        return account

    async def named(self, username: str) -> Account | None:
        """Any org's account, for SMTP."""
        account_id = account_id_in(username)
        last = await self._runtime.log.last(f"{AccountOpened.event}.{account_id}.*") if account_id else None
        return await self.get(last.subject.rpartition(".")[2], account_id) if last and account_id else None

    def password_of(self, account: Account) -> str:
        return self._runtime.sealer.open(account.sealed_password)

    def lets_in(self, account: Account, password: str) -> bool:
        return account.is_active and hmac.compare_digest(
            self.password_of(account).encode(), password.encode()
        )

    async def open(self, org: str, comment: str | None) -> Account:
        await self.of_org(org)
        opened = self._opened(org, comment)
        while await self.named(username_of(opened.account_id)):
            opened = self._opened(org, comment)
        return (await self._change(org, lambda each: None if opened.account_id in each else opened))[
            opened.account_id
        ]

    async def cancel(self, org: str, account_id: int) -> Account:
        await self.get(org, account_id)
        cancelled = AccountCancelled(org=org, account_id=account_id)
        return (await self._change(org, lambda each: cancelled if each[account_id].is_active else None))[
            account_id
        ]

    async def reseal(self, org: str, account_id: int) -> None:
        def decide(accounts: _Accounts) -> Event | None:
            if sealed := self._runtime.sealer.reseal(accounts[account_id].sealed_password):
                return AccountResealed(org=org, account_id=account_id, sealed_password=sealed)
            return None

        await self._change(org, decide)

    async def outbox_of(self, account: Account) -> str:
        """Made when it is first needed, and again if it was erased."""
        if account.outbox and await self._mailboxes.find(account.outbox):
            return account.outbox
        assigned = OutboxAssigned(org=account.org, account_id=account.id, outbox=ids.new_mailbox_id())
        async with self._making_outbox:
            if (current := await self.get(account.org, account.id)).outbox not in (None, account.outbox):
                return str(current.outbox)
            await self._mailboxes.create(account.org, assigned.outbox, f"outbox of {account.username}", True)
            await self._runtime.log.append(assigned)
        return assigned.outbox

    async def add_rule(self, account: Account, kind: RuleKind, text: str) -> DenyRule:
        rule, limit = (
            DenyRule(id=ids.new_number(), kind=kind, text=text, created_at=clock.now()),
            self._runtime.settings.max_deny_rules,
        )

        def decide(accounts: _Accounts) -> Event | None:
            if rule in accounts[account.id].rules:
                return None
            if len(accounts[account.id].rules) >= limit:
                raise LimitReached(
                    f"{account.username} has {limit} rules (MAILRIG_MAX_DENY_RULES): delete one first"
                )
            return RuleAdded(org=account.org, account_id=account.id, rule=rule)

        await self._change(account.org, decide)
        return rule

    async def remove_rule(self, org: str, rule_id: int) -> None:
        for account in await self.of_org(org):
            if account.is_active and any(rule.id == rule_id for rule in account.rules):
                await self._runtime.log.append(RuleRemoved(org=org, account_id=account.id, rule_id=rule_id))
                return
        raise NotFound("Rule")

    def _opened(self, org: str, comment: str | None = None) -> AccountOpened:
        sealed = self._runtime.sealer.seal(ids.random_token(32))
        return AccountOpened(org=org, account_id=ids.new_number(), sealed_password=sealed, comment=comment)

    async def _change(self, org: str, decide: Callable[[_Accounts], Event | None]) -> _Accounts:
        return await self._states.change(f"account.*.*.{org}", decide)
