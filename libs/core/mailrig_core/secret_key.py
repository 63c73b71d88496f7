"""The secrets that are stored encrypted, and which of the secret keys each of them needs."""

from collections import Counter
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from dataclasses import dataclass
from functools import partial

from mailrig_contracts.events.accounts import AccountOpened
from mailrig_contracts.events.callbacks import CallbackRegistered
from mailrig_contracts.events.domains import DkimKeyCreated
from mailrig_core.commands import Commands
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.signing import WrongSecretKey


@dataclass(frozen=True, slots=True)
class _Secret:
    sealed: str
    reseal: Callable[[], Awaitable[None]]


@dataclass(frozen=True, slots=True)
class KeyUse:
    by_key: Counter[int | None]
    """How many secrets each key opens. The keys are numbered as by `Sealer.key_of`."""

    @property
    def current(self) -> int:
        return self.by_key[0]

    @property
    def old(self) -> int:
        return sum(count for key, count in self.by_key.items() if key)

    @property
    def unreadable(self) -> int:
        return self.by_key[None]


async def try_secret_key(runtime: Runtime) -> None:
    """Raises `WrongSecretKey` if there are stored secrets and none of them opens."""
    sealer, has_secrets = runtime.sealer, False
    async with aclosing(_secrets(runtime)) as secrets:
        async for secret in secrets:
            if sealer.key_of(secret.sealed) is not None:
                return
            has_secrets = True
    if has_secrets:
        raise WrongSecretKey


async def key_use(runtime: Runtime) -> KeyUse:
    return KeyUse(Counter([runtime.sealer.key_of(secret.sealed) async for secret in _secrets(runtime)]))


async def reseal(runtime: Runtime) -> int:
    """Encrypts with the current key what needs an old one, and returns how many secrets that were."""
    count = 0
    async for secret in _secrets(runtime):
        if runtime.sealer.key_of(secret.sealed):
            await secret.reseal()
            count += 1
    return count


async def _secrets(runtime: Runtime) -> AsyncGenerator[_Secret]:
    """Those that can still be asked for: not a deleted callback's, but a cancelled account's."""
    commands, log = Commands(runtime), runtime.log
    newest = {key.subject: key async for _, key in log.events(DkimKeyCreated, f"{DkimKeyCreated.event}.>")}
    for key in newest.values():
        yield _Secret(key.sealed_key, partial(commands.dkim_keys.reseal, key.org, key.domain))
    for org in await _orgs_with(runtime, CallbackRegistered):
        for callback in (await commands.callbacks.of_org(org)).values():
            yield _Secret(callback.sealed_secret, partial(commands.callbacks.reseal, org, callback.id))
    for org in await _orgs_with(runtime, AccountOpened):
        for account in await commands.accounts.of_org(org):
            yield _Secret(account.sealed_password, partial(commands.accounts.reseal, org, account.id))


async def _orgs_with(runtime: Runtime, kind: type[CallbackRegistered | AccountOpened]) -> set[str]:
    return {event.org async for _, event in runtime.log.events(kind, f"{kind.event}.>")}
