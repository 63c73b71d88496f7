"""Starts and stops the quota service's handlers."""

from contextlib import AbstractAsyncContextManager
from functools import partial

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.usage import SuppressionAdded, UsageReserved
from mailrig_contracts.jobs import CheckReservation
from mailrig_core.commands import Commands
from mailrig_quota import reputation, reservations
from mailrig_runtime.process.listeners import Listeners
from mailrig_runtime.reactions.handlers import Reaction, Worker, reacting

EVENTS = (UsageReserved, SuppressionAdded)


def reaction(commands: Commands) -> Reaction[Event]:
    async def on_usage(event: Event, sequence: int) -> None:
        if isinstance(event, UsageReserved):
            await reservations.watch(commands, event, sequence)
        await reputation.judge(commands, event.org)

    return Reaction("quota", EVENTS, on_usage)


def running(commands: Commands, listeners: Listeners) -> AbstractAsyncContextManager[None]:
    return reacting(
        commands.runtime,
        reaction(commands),
        Worker(CheckReservation, partial(reservations.check, commands), concurrency=4),
    )
