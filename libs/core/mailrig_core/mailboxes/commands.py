"""Creating, enabling and disabling mailboxes, and their state straight from the log."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mailrig_contracts import ids, subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.mailboxes import MailboxCreated, MailboxDisabled, MailboxEnabled
from mailrig_core.errors import NotFound
from mailrig_runtime.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class MailboxState:
    id: str
    org: str
    enabled: bool = True


def _evolve(state: MailboxState | None, event: Event) -> MailboxState | None:
    if state is None:
        return MailboxState(event.mailbox, event.org) if isinstance(event, MailboxCreated) else None
    if isinstance(event, MailboxEnabled | MailboxDisabled):
        return replace(state, enabled=isinstance(event, MailboxEnabled))
    return state


class Mailboxes:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log
        self._states = Aggregates[MailboxState | None](runtime.log, None, _evolve)

    async def create(self, org: str, mailbox: str, label: str | None = None) -> None:
        """`mailbox` is a fresh id."""
        await self._log.append(MailboxCreated(org=org, mailbox=mailbox, label=label))

    async def find(self, mailbox: str) -> MailboxState | None:
        """Any org's mailbox, as it is now. For SMTP, where no org is known beforehand."""
        return await self._states.load(subjects.of_mailbox("mailbox", mailbox))

    async def find_own(self, org: str, mailbox: str) -> MailboxState | None:
        state = await self.find(mailbox)
        return state if state and state.org == org else None

    async def set_enabled(self, org: str, mailbox: str, enabled: bool) -> MailboxState:
        kind = MailboxEnabled if enabled else MailboxDisabled
        return await self._change(
            org, mailbox, lambda state: None if state.enabled == enabled else kind(org=org, mailbox=state.id)
        )

    async def _change(
        self, org: str, mailbox: str, decide: Callable[[MailboxState], Event | None]
    ) -> MailboxState:
        def owned(state: MailboxState | None) -> MailboxState:
            if state is None or state.org != org:
                raise NotFound("Mailbox")
            return state

        if not (mailbox_id := ids.as_mailbox_id(mailbox)):
            raise NotFound("Mailbox")
        events = subjects.of_mailbox("mailbox", mailbox_id)
        return owned(await self._states.change(events, lambda state: decide(owned(state))))
