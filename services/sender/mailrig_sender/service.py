"""Starts and stops the sender's handlers."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import TYPE_CHECKING

from mailrig_contracts.events.emails import EmailQueued
from mailrig_contracts.jobs import DeliverEmail
from mailrig_core.commands import Commands
from mailrig_runtime.process.listeners import Listeners
from mailrig_runtime.reactions.handlers import Reaction, Worker, reacting
from mailrig_sender.dispatch import dispatch

if TYPE_CHECKING:
    from mailrig_sender.delivery import Courier

EVENTS = (EmailQueued,)


def reaction(commands: Commands) -> Reaction[EmailQueued]:
    return Reaction("sender", EVENTS, partial(dispatch, commands))


@asynccontextmanager
async def running(commands: Commands, listeners: Listeners) -> AsyncIterator[None]:
    courier: Courier | None = None

    async def attempt(job: DeliverEmail) -> None:
        # Loaded with the first outside send. Most instances never make one, and start sooner without it.
        from mailrig_sender.delivery import Courier

        nonlocal courier
        courier = courier or Courier(commands)
        await courier.attempt(job)

    try:
        async with reacting(commands.runtime, reaction(commands), Worker(DeliverEmail, attempt)):
            yield
    finally:
        if courier:
            courier.close()
