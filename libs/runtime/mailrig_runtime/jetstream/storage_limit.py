"""Finds how much NATS will store.

It tells an account nothing of the server's limit, but it refuses to set aside more than that for a stream.
So this tries sizes for a stream that stays empty, and notes the largest in that stream's metadata.
"""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any

from mailrig_contracts.limits import KIB
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream.bus import STREAM_NOT_FOUND, Bus, JetStreamError, NoRoom
from mailrig_runtime.process.logging import logger

STREAM = "MAILRIG_ROOM"
_KEY = "mailrig_limit"
_EVERY_SECONDS = 600
_WHEN_TIGHT_SECONDS = 20
_RANGE = (64 * KIB, 2**50)
# The account caps the size of each stream, which hides the limit of them all.
_CAPPED = 10122


def noted_in(config: dict[str, Any]) -> int | None:
    noted = config.get("metadata", {}).get(_KEY) if config["name"] == STREAM else None
    return int(noted) if noted else None


async def find_and_rest(bus: Bus, is_tight: Callable[[], bool]) -> None:
    """One process at a time may do this. The limit changes when NATS restarts or reads its file again."""
    reconnects, began = bus.client.stats["reconnects"], time.monotonic()
    try:
        await _find(bus)
    except (SetupError, NoRoom) as error:
        logger.warning("cannot find NATS's storage limit", reason=str(error))
    while reconnects == bus.client.stats["reconnects"]:
        if time.monotonic() - began > (_WHEN_TIGHT_SECONDS if is_tight() else _EVERY_SECONDS):
            return
        await asyncio.sleep(2)


async def _find(bus: Bus) -> None:
    await bus.declare_stream(STREAM, ["mailrig.room"], max_bytes=-1)
    config = (await bus.api(f"STREAM.INFO.{STREAM}"))["config"]
    fits, too_much = _RANGE
    try:
        while too_much > fits * 1.01:
            size = math.isqrt(fits * too_much)
            fits, too_much = (size, too_much) if await _resize(bus, config, size) else (fits, size)
        config["metadata"][_KEY] = str(fits)
    except JetStreamError as error:
        if error.code != _CAPPED:
            raise
    finally:
        await _resize(bus, config, -1)


async def release(bus: Bus) -> None:
    """A process that died in `_find` may have left all the room set aside."""
    try:
        await _resize(bus, (await bus.api(f"STREAM.INFO.{STREAM}"))["config"], -1)
    except JetStreamError as error:
        if error.code != STREAM_NOT_FOUND:
            raise


async def _resize(bus: Bus, config: dict[str, Any], size: int) -> bool:
    try:
        await bus.api(f"STREAM.UPDATE.{STREAM}", **config | {"max_bytes": size})
    except NoRoom:
        return False
    return True
