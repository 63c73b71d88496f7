"""Starts and stops the quota service's handlers."""

from contextlib import AbstractAsyncContextManager
from functools import partial

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.usage import SuppressionAdded, UsageReserved
from mailrig_contracts.jobs import CheckReservation
from mailrig_core.commands import Commands
from mailrig_quota import reputation, reservations
from mailrig_runtime.listeners import Listeners
from mailrig_runtime.reactions import Reaction, Worker, reacting


def running(commands: Commands, listeners: Listeners) -> AbstractAsyncContextManager[None]:
    async def on_usage(event: Event, sequence: int) -> None:
        if isinstance(event, UsageReserved):
            await reservations.watch(commands, event, sequence)
        await reputation.judge(commands, event.org)

    return reacting(
        commands.runtime,
        Reaction("quota", (UsageReserved, SuppressionAdded), on_usage),
        Worker(CheckReservation, partial(reservations.check, commands), concurrency=4),
    )
