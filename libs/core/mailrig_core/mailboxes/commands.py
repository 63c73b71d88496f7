"""The life of a mailbox, and its state straight from the log."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.compaction import LogCompacted
from mailrig_contracts.events.emails import EmailStored
from mailrig_contracts.events.mailboxes import (
    Chaos,
    ChaosSet,
    CleanupCancelled,
    CleanupScheduled,
    Fault,
    FaultSet,
    FaultUsed,
    MailboxClosed,
    MailboxCreated,
    MailboxDisabled,
    MailboxEmptied,
    MailboxEnabled,
    MailboxErased,
)
from mailrig_contracts.jobs import DiscardBlobs
from mailrig_core.errors import NotFound
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.jetstream.log import Conflict, Unchanged
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class MailboxState:
    id: str
    org: str
    sequence: int
    """That of the last event in this state."""
    enabled: bool = True
    cleanup_at: int | None = None
    fault: Fault | None = None
    fault_users: frozenset[str] = frozenset()
    """The events that have used the fault."""
    chaos: Chaos | None = None

    @property
    def faults_left(self) -> int:
        return self.fault.times - len(self.fault_users) if self.fault else 0


def _evolve(state: MailboxState | None, event: Event, sequence: int) -> MailboxState | None:
    if isinstance(event, MailboxCreated):
        return MailboxState(event.mailbox, event.org, sequence)
    if state is None or isinstance(event, MailboxClosed):
        return None
    match event:
        case MailboxEnabled() | MailboxDisabled():
            state = replace(state, enabled=isinstance(event, MailboxEnabled))
        case CleanupScheduled():
            state = replace(state, cleanup_at=event.cleanup_at)
        case CleanupCancelled() | MailboxEmptied():
            state = replace(state, cleanup_at=None)
        case FaultSet():
            state = replace(state, fault=event.fault, fault_users=frozenset())
        case ChaosSet():
            state = replace(state, chaos=event.chaos)
        case FaultUsed():
            state = replace(state, fault_users=state.fault_users | {event.id})
    return replace(state, sequence=sequence)


class Mailboxes:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log
        self._jobs = runtime.jobs
        self._states = Aggregates[MailboxState | None](runtime.log, None, _evolve, opener=MailboxCreated)
        # Those whose tombstone has no subject of its own, and how far each kind of these has been read.
        self._erased: set[str] = set()
        self._read_to = {f"{MailboxErased.event}.*": 0, f"{LogCompacted.event}.*": 0}

    async def create(
        self, org: str, mailbox: str, label: str | None = None, is_automatic: bool = False
    ) -> None:
        """`mailbox` is a fresh id."""
        await self._log.append(
            MailboxCreated(org=org, mailbox=mailbox, label=label, is_automatic=is_automatic)
        )

    async def find(self, mailbox: str) -> MailboxState | None:
        """Any org's mailbox, as it is now. For SMTP, where no org is known beforehand."""
        return await self._states.load(subjects.of_mailbox("mailbox", mailbox))

    async def find_own(self, org: str, mailbox: str) -> MailboxState | None:
        state = await self.find(mailbox)
        return state if state and state.org == org else None

    async def ever_existed(self, mailbox: str) -> bool:
        # In this order, since an erasure writes the tombstone before it purges the mailbox's own events.
        for events in (subjects.of_mailbox("mailbox", mailbox), f"{MailboxErased.event}.{mailbox}.*"):
            if await self._log.last(events):
                return True
        for events, after in list(self._read_to.items()):
            async for sequence, event in self._log.events(Event, events, after):
                self._erased.update(event.erased_mailboxes if isinstance(event, LogCompacted) else ())
                self._erased.update([event.erased] if isinstance(event, MailboxErased) else ())
                self._read_to[events] = sequence
        return mailbox in self._erased

    async def set_enabled(self, org: str, mailbox: str, enabled: bool) -> MailboxState:
        kind = MailboxEnabled if enabled else MailboxDisabled
        return await self._change(
            org, mailbox, lambda state: None if state.enabled == enabled else kind(org=org, mailbox=state.id)
        )

    async def schedule_cleanup(self, org: str, mailbox: str, at: int) -> None:
        def decide(state: MailboxState) -> Event | None:
            return (
                None if state.cleanup_at == at else CleanupScheduled(org=org, mailbox=state.id, cleanup_at=at)
            )

        await self._change(org, mailbox, decide)

    async def cancel_cleanup(self, org: str, mailbox: str) -> None:
        def decide(state: MailboxState) -> Event | None:
            return None if state.cleanup_at is None else CleanupCancelled(org=org, mailbox=state.id)

        await self._change(org, mailbox, decide)

    async def set_fault(self, org: str, mailbox: str, fault: Fault | None) -> None:
        state = await self._change(org, mailbox, lambda _: None)
        if not await self.append(state.id, FaultSet(org=org, mailbox=state.id, fault=fault), state):
            raise NotFound("Mailbox")

    async def set_chaos(self, org: str, mailbox: str, chaos: Chaos) -> None:
        def decide(state: MailboxState) -> Event | None:
            # Suites reset it after every test, and a mailbox's state is read from all of its events.
            is_same = chaos == (state.chaos or Chaos())
            return None if is_same else ChaosSet(org=org, mailbox=state.id, chaos=chaos)

        await self._change(org, mailbox, decide)

    async def use_fault(self, mailbox: MailboxState) -> Fault | None:
        """Takes one of the fault's turns, if any is left. Among racing replicas, each turn goes to one."""
        used = FaultUsed(org=mailbox.org, mailbox=mailbox.id)

        def decide(state: MailboxState | None) -> Event | None:
            return used if state and state.faults_left and used.id not in state.fault_users else None

        state = await self._states.change(subjects.of_mailbox("mailbox", mailbox.id), decide)
        return state.fault if state and used.id in state.fault_users else None

    async def close_if_due(self, mailbox: str, is_permanent: bool = False) -> MailboxState | None:
        """Returns the mailbox if it stays open. Of this and a cancel, whichever is appended first wins."""

        def decide(state: MailboxState | None) -> Event | None:
            if state and state.cleanup_at is not None and state.cleanup_at <= clock.now():
                return (MailboxEmptied if is_permanent else MailboxClosed)(org=state.org, mailbox=mailbox)
            return None

        return await self._states.change(subjects.of_mailbox("mailbox", mailbox), decide)

    async def end_emptying(self, mailbox: str) -> None:
        """Until this, the mailbox reads as scheduled for its cleanup. A newer schedule stays."""

        def decide(state: MailboxState | None) -> Event | None:
            return (
                CleanupCancelled(org=state.org, mailbox=mailbox) if state and not state.cleanup_at else None
            )

        await self._states.change(subjects.of_mailbox("mailbox", mailbox), decide)

    async def append(self, mailbox: str, event: Event, known: MailboxState | None = None) -> int | None:
        """Appends an event that the mailbox owns, and returns its sequence, or None if the mailbox is gone.

        The server checks that in the same step, so no event can slip in behind an erasure.
        """
        for _ in self._log.attempts():
            if not (state := known or await self.find(mailbox)):
                break
            try:
                return await self._log.append(
                    event, Unchanged(subjects.join("mailbox.*", state.org, mailbox), state.sequence)
                )
            except Conflict:
                known = None
        if isinstance(event, EmailStored | AttachmentStaged):
            await self._jobs.put(DiscardBlobs(key=event.id, org=event.org, blob_keys=event.blob_keys))
        return None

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
