"""Turns each event into a job for each callback that wants it, and works on those jobs."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import TYPE_CHECKING

from mailrig_contracts.events.base import Event
from mailrig_contracts.jobs import DeliverWebhook
from mailrig_core.callbacks.payloads import EVENTS, webhooks_for
from mailrig_core.commands import Commands
from mailrig_runtime.process.listeners import Listeners
from mailrig_runtime.reactions.handlers import Reaction, Worker, reacting
from mailrig_webhooks import metrics  # noqa: F401

if TYPE_CHECKING:
    from mailrig_webhooks.delivery import Deliverer


async def fan_out(commands: Commands, event: Event, sequence: int) -> None:
    mailbox = getattr(event, "mailbox", None)
    owner = {"org": event.org, "mailbox": mailbox, "sequence": sequence if mailbox else 0}
    for callback in (await commands.callbacks.of_org(event.org)).values():
        if callback.enabled and callback.since < sequence:
            for webhook in webhooks_for(callback.id, callback.dialect, callback.events, event):
                job = DeliverWebhook.model_validate(
                    {**owner, "key": webhook.id, "callback_id": callback.id, "webhook": webhook}
                )
                await commands.runtime.jobs.put(job)


def reaction(commands: Commands) -> Reaction[Event]:
    async def has_callbacks(org: str) -> bool:
        return bool(await commands.callbacks.of_org(org))

    # It sees every email, and must not hold up whoever waits for one.
    return Reaction(
        "webhooks", EVENTS, partial(fan_out, commands), concurrency=512, linger=0.05, concerns=has_callbacks
    )


@asynccontextmanager
async def running(commands: Commands, listeners: Listeners) -> AsyncIterator[None]:
    deliverer: Deliverer | None = None

    async def attempt(job: DeliverWebhook) -> None:
        # Loaded with the first webhook. Most instances have no callback, and start sooner without it.
        from mailrig_webhooks.delivery import Deliverer

        nonlocal deliverer
        deliverer = deliverer or Deliverer(commands)
        await deliverer.attempt(job)

    try:
        async with reacting(commands.runtime, reaction(commands), Worker(DeliverWebhook, attempt)):
            yield
    finally:
        if deliverer:
            await deliverer.close()
