"""How far a stream's durable consumers have come, and making them anew at such a place."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import nats.errors
from nats.aio.msg import Msg
from pydantic import BaseModel

from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.bus import Bus

_BATCH = 1000
# While it is wound forward, so that what is passed over neither comes again nor blocks the rest.
_WINDING = {"max_ack_pending": -1, "ack_wait": 24 * 3600 * 10**9}


class Position(BaseModel):
    config: dict[str, Any]
    done_through: int
    """Every message up to this sequence is acknowledged. Some later ones may be, too."""


async def read(bus: Bus, stream: str, prefixes: Collection[str]) -> dict[str, Position]:
    """Of the consumers whose names, up to the first hyphen, are among the prefixes."""
    names = set[str]()
    while True:
        page = await bus.api(f"CONSUMER.NAMES.{stream}", offset=len(names))
        if not (more := set(page["consumers"] or ()) - names) or len(names := names | more) >= page["total"]:
            break
    found = {}
    for name in sorted(name for name in names if name.partition("-")[0] in prefixes):
        info = await bus.api(f"CONSUMER.INFO.{stream}.{name}")
        # The rest describes the server that it was on.
        config = {key: value for key, value in info["config"].items() if key != "metadata"}
        found[name] = Position(config=config, done_through=info["ack_floor"]["stream_seq"])
    return found


async def restore(bus: Bus, stream: str, position: Position, also_done: Collection[int] = ()) -> None:
    """It acknowledges its way there: a consumer made to start at a sequence cannot be declared as usual."""
    config, name = position.config | {"num_replicas": 0}, position.config["durable_name"]
    await bus.api(f"CONSUMER.CREATE.{stream}.{name}", stream_name=stream, config=config | _WINDING)
    try:
        passed_over = await _wind(bus, stream, name, position.done_through, also_done)
        await bus.api(f"CONSUMER.CREATE.{stream}.{name}", stream_name=stream, config=config)
        for message in passed_over:
            await message.nak()
        await bus.client.flush()
    except (nats.errors.Error, TimeoutError) as error:
        raise Unavailable(f"restoring the position of {name} broke off") from error


async def _wind(bus: Bus, stream: str, name: str, through: int, also_done: Collection[int]) -> list[Msg]:
    last, passed_over = max([through, *also_done]), list[Msg]()
    pulls = await bus.client.jetstream().pull_subscribe_bind(name, stream)
    delivered = 0
    while True:
        info = await bus.api(f"CONSUMER.INFO.{stream}.{name}")
        if info["delivered"]["consumer_seq"] != delivered:
            raise Unavailable(f"restoring the position of {name} broke off")
        if not info["num_pending"] or info["delivered"]["stream_seq"] >= last:
            break
        # No more than can be wanted, so that few have to be given back.
        most = min(_BATCH, info["num_pending"], last - info["delivered"]["stream_seq"])
        done: list[Msg] = []
        for message in await pulls.fetch(most, timeout=bus.timeout):
            sequence, delivered = message.metadata.sequence.stream, delivered + 1
            (done if sequence <= through or sequence in also_done else passed_over).append(message)
        for message in done[:-1]:
            await message.ack()
        if done:
            await done[-1].ack_sync(bus.timeout)
    with suppress(nats.errors.Error):
        await pulls.unsubscribe()
    return passed_over
