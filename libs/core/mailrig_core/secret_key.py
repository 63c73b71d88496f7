"""Whether `MAILRIG_SECRET_KEY` is the one that the instance has run with."""

from mailrig_contracts.events import catalog
from mailrig_contracts.events.accounts import AccountOpened
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import CallbackRegistered
from mailrig_contracts.events.domains import DkimKeyCreated
from mailrig_runtime.runtime import Runtime

_SEALED: dict[type[Event], str] = {
    DkimKeyCreated: "sealed_key",
    CallbackRegistered: "sealed_secret",
    AccountOpened: "sealed_password",
}


async def try_secret_key(runtime: Runtime) -> bool:
    """Opens the newest stored secret, or raises `WrongSecretKey`. Returns False if there is none yet."""
    sealer = runtime.sealer
    found = [(stored, kind) for kind in _SEALED if (stored := await runtime.log.last(f"{kind.event}.>"))]
    if found:
        stored, kind = max(found, key=lambda each: each[0].sequence)
        sealer.open(getattr(catalog.decode(stored.data), _SEALED[kind]))
    return bool(found)
