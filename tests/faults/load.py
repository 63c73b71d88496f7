"""Steady load of every kind, and the probe that says when all of it works again."""

import asyncio
import random
import time
from functools import partial

_USERS = 24
_PROBE_SECONDS = 90


async def drive(client, rate, most, is_done):
    """At most `rate` actions a second, until `is_done` is set or `most` messages are acknowledged."""
    actions = {
        client.mail: 62,
        client.mail_and_read: 12,
        client.send_inside: 12,
        client.send_outside: 10,
        partial(client.send_outside, client.site.small_key): 3,
        client.fill_and_erase: 0.5,
    }
    not_in_the_release = {client.mail_and_delete: 1.5, client.mail_and_search: 0.5}

    async def act():
        while not is_done.is_set() and client.ledger.acknowledged < most:
            weights = actions | (not_in_the_release if client.site.is_upgraded else {})
            (action,) = random.choices(list(weights), list(weights.values()))
            await asyncio.gather(action(), asyncio.sleep(random.uniform(0, 2 * _USERS / rate)))

    await asyncio.gather(*(act() for _ in range(_USERS)))


async def probe(client):
    """Returns the moment at which work begun after this call has passed through every service and server."""
    site = client.site

    async def until(condition):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)

    async def receive():
        email_id = await client.mail_and_read(size=600_000)
        await until(lambda: site.subscriber.posts["email.received", email_id])

    async def send():
        recipient = await client.send_outside()
        await until(lambda: site.relay.taken[recipient])

    async def erase():
        mailbox = await client.fill_and_erase()
        while (await client.call("GET", f"/api/messages?mailbox={mailbox}"))[0] != 404:  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async with asyncio.timeout(_PROBE_SECONDS):
        await asyncio.gather(receive(), send(), erase())
    return time.monotonic()
