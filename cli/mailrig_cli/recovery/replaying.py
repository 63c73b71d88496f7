"""Gives parked events and jobs another try."""

import importlib
from collections.abc import AsyncIterator, Sequence

from mailrig_cli.recovery.rebuilding import rebuild
from mailrig_core.commands import Commands
from mailrig_core.queries import MAIN
from mailrig_core.search.records import Texts
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.parking import Parked
from mailrig_runtime.projections.position import Position


async def replay(commands: Commands, chosen: Sequence[Parked]) -> AsyncIterator[tuple[Parked, bool, str]]:
    """Yields each with whether it is dealt with, and what became of it. One that fails again stays parked."""
    runtime = commands.runtime
    if unapplied := [each for each in chosen if each.consumer == MAIN.consumer]:
        # A projection applies events in order, so one that it passed over cannot be put in afterwards.
        await rebuild(runtime)
        still = {each.note.sequence for each in await runtime.parking.all() if each.consumer == MAIN.consumer}
        for parked in unapplied:
            is_done = parked.note.sequence not in still
            yield parked, is_done, "applied by a rebuild" if is_done else "failed again in a rebuild"
    for parked in chosen:
        if parked.consumer == MAIN.consumer:
            continue
        try:
            outcome = await _try(commands, parked, has_rebuilt=bool(unapplied))
        except Unavailable:
            raise
        except Exception as error:
            yield parked, False, f"failed again: {type(error).__name__}"
        else:
            await runtime.parking.remove(parked)
            yield parked, True, outcome


async def _try(commands: Commands, parked: Parked, has_rebuilt: bool) -> str:
    runtime = commands.runtime
    if parked.note.job is not None:
        await runtime.jobs.put_back(parked.subject, parked.note.job.encode())
        return "queued again"
    if parked.consumer == (search := Texts(runtime).projection).consumer:
        if not has_rebuilt:
            await Position(search, runtime.database, runtime.log).forget()
        return "search is being rebuilt"
    if not (stored := await runtime.log.at(parked.note.sequence)):
        return "erased meanwhile"
    # A reaction's consumer starts with the name of its service.
    service = importlib.import_module(f"mailrig_{parked.consumer.partition('-')[0]}.service")
    await service.reaction(commands).run(runtime, stored)
    return "handled"
