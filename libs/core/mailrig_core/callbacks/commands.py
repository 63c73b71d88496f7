"""Registering and deleting callbacks, and their state straight from the log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mailrig_contracts import ids, subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import (
    CallbackDeleted,
    CallbackDisabled,
    CallbackEnabled,
    CallbackRegistered,
    CallbackResealed,
    Dialect,
)
from mailrig_core.callbacks.payloads import EVENT_NAMES
from mailrig_core.callbacks.targets import Targets
from mailrig_core.errors import Invalid, LimitReached, NotFound
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class Callback:
    id: str
    url: str
    events: tuple[str, ...]
    sealed_secret: str
    dialect: Dialect
    created_at: int
    since: int
    """It gets only the events after this sequence."""
    enabled: bool = True


@dataclass(frozen=True, slots=True)
class _Callbacks:
    by_id: Mapping[str, Callback] = field(default_factory=dict)
    deleted: frozenset[str] = frozenset()


def _evolve(state: _Callbacks, event: Event, sequence: int) -> _Callbacks:
    match event:
        case CallbackRegistered():
            one = Callback(
                event.callback_id,
                event.url,
                event.events,
                event.sealed_secret,
                event.dialect,
                event.occurred_at,
                sequence,
            )
        case CallbackResealed():
            one = replace(state.by_id[event.callback_id], sealed_secret=event.sealed_secret)
        case CallbackDisabled():
            one = replace(state.by_id[event.callback_id], enabled=False)
        case CallbackEnabled():
            one = replace(state.by_id[event.callback_id], enabled=True, since=sequence)
        case CallbackDeleted():
            rest = {each.id: each for each in state.by_id.values() if each.id != event.callback_id}
            return _Callbacks(rest, state.deleted | {event.callback_id})
        case _:
            return state
    return replace(state, by_id={**state.by_id, one.id: one})


class Callbacks:
    def __init__(self, runtime: Runtime) -> None:
        self.targets = Targets(runtime)
        self._runtime = runtime
        self._states = Aggregates(runtime.log, _Callbacks(), _evolve)

    async def register(
        self, org: str, url: str, events: Sequence[str], dialect: Dialect = "native"
    ) -> tuple[Callback, str]:
        """Returns the callback and its secret."""
        known = EVENT_NAMES[dialect]
        if not events or not set(events) <= set(known):
            raise Invalid("events", f"must name one or more of {', '.join(known)}")
        await self.targets.check(url)
        secret, limit = ids.new_callback_secret(), self._runtime.settings.max_callbacks
        registered = CallbackRegistered(
            org=org,
            callback_id=ids.new_callback_id("cb" if dialect == "native" else "wh"),
            dialect=dialect,
            url=url,
            events=tuple(dict.fromkeys(events)),
            sealed_secret=self._runtime.sealer.seal(secret),
        )

        def decide(state: _Callbacks) -> Event | None:
            if registered.callback_id in state.by_id:
                return None
            if len(state.by_id) >= limit:
                raise LimitReached(
                    f"This org has {limit} callbacks (MAILRIG_MAX_CALLBACKS): delete one first"
                )
            return registered

        state = await self._states.change(subjects.of_org("callback", org), decide)
        return state.by_id[registered.callback_id], secret

    async def of_org(self, org: str) -> Mapping[str, Callback]:
        """By id, oldest first."""
        return (await self._states.load(subjects.of_org("callback", org))).by_id

    async def get(self, org: str, callback_id: str) -> Callback:
        if found := (await self.of_org(org)).get(callback_id):
            return found
        raise NotFound("Callback")

    async def delete(self, org: str, callback_id: str) -> None:
        def decide(state: _Callbacks) -> Event | None:
            if callback_id in state.deleted:
                return None
            if callback_id not in state.by_id:
                raise NotFound("Callback")
            return CallbackDeleted(org=org, callback_id=callback_id)

        await self._states.change(subjects.of_org("callback", org), decide)

    async def reseal(self, org: str, callback_id: str) -> None:
        def decide(state: _Callbacks) -> Event | None:
            callback = state.by_id.get(callback_id)
            if callback and (sealed := self._runtime.sealer.reseal(callback.sealed_secret)):
                return CallbackResealed(org=org, callback_id=callback_id, sealed_secret=sealed)
            return None

        await self._states.change(subjects.of_org("callback", org), decide)

    async def set_enabled(self, org: str, callback_id: str, enabled: bool) -> None:
        def decide(state: _Callbacks) -> Event | None:
            if callback_id not in state.by_id or state.by_id[callback_id].enabled == enabled:
                return None
            return (CallbackEnabled if enabled else CallbackDisabled)(org=org, callback_id=callback_id)

        await self._states.change(subjects.of_org("callback", org), decide)
