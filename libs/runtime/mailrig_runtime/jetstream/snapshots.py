"""JetStream's snapshots: a whole stream to a file and back."""

import asyncio
from pathlib import Path
from typing import Any

import nats.errors
from pydantic_core import from_json

from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.bus import Bus

_CHUNK_BYTES = 128 * 1024
# The server unpacks the whole stream before it answers the last chunk.
_UNPACK_SECONDS = 3600


async def save(bus: Bus, stream: str, path: Path) -> dict[str, Any]:
    """Returns the stream's `config` and `state`, which restoring it needs.

    Its consumers are left out, since the server may read their positions later than the messages.
    """
    chunks = await bus.client.subscribe(inbox := bus.client.new_inbox())
    try:
        began = await bus.api(
            f"STREAM.SNAPSHOT.{stream}", deliver_subject=inbox, chunk_size=_CHUNK_BYTES, no_consumers=True
        )
        with await asyncio.to_thread(path.open, "wb") as file:
            while (chunk := await chunks.next_msg(timeout=6 * bus.timeout)).data:
                file.write(chunk.data)
                if chunk.reply:
                    await chunk.respond(b"")
        await chunks.unsubscribe()
    except nats.errors.Error as error:
        raise Unavailable(f"the snapshot of {stream} broke off") from error
    if (ending := chunk.headers or {}).get("Status", "204") != "204":
        raise Unavailable(f"the snapshot of {stream} broke off ({ending.get('Description')})")
    return {"config": began["config"], "state": began["state"]}


async def restore(bus: Bus, stream: str, path: Path, described: dict[str, Any]) -> None:
    """The stream must not exist. It gets as many replicas as a new one would."""
    config = described["config"] | {"num_replicas": bus.replicas_of_new_streams}
    subject = (await bus.api(f"STREAM.RESTORE.{stream}", config=config, state=described["state"]))[
        "deliver_subject"
    ]
    try:
        with await asyncio.to_thread(path.open, "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                if (reply := await bus.client.request(subject, chunk, timeout=bus.timeout)).data:
                    raise Unavailable(f"the event store refused {stream}: {reply.data.decode()}")
        answer = from_json((await bus.client.request(subject, timeout=_UNPACK_SECONDS)).data)
    except nats.errors.Error as error:
        raise Unavailable(f"restoring {stream} broke off") from error
    if "error" in answer:
        raise Unavailable(f"the event store refused {stream}: {answer['error']['description']}")
