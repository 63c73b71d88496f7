"""Replays the log into fresh projections. Reactions keep their own positions, so nothing is sent again."""

import asyncio
import time

from mailrig_cli.progress import progress_bar
from mailrig_core.queries import MAIN
from mailrig_core.search.records import Texts
from mailrig_runtime.database import outages_as_unavailable
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream import log
from mailrig_runtime.projections.position import Position
from mailrig_runtime.projections.writer import projecting
from mailrig_runtime.runtime import Runtime

_STALLED_TIMEOUTS = 6


async def rebuild(runtime: Runtime) -> int:
    """Returns the number of events. The lease's holder does the work: a gateway, or else this process."""
    position = Position(MAIN, runtime.database, runtime.log)
    events: int = (await runtime.bus.api(f"STREAM.INFO.{log.STREAM}"))["state"]["messages"]
    head = await runtime.log.head(MAIN.subjects)
    with outages_as_unavailable(), progress_bar("Rebuilding", head) as show:
        # Search takes far longer to rebuild, so it is left to a gateway, and only searches wait for it.
        await Position(Texts(runtime).projection, runtime.database, runtime.log).forget()
        await position.forget()
        async with projecting(runtime, MAIN):
            reached, since = None, time.monotonic()
            while reached is None or reached < head:
                await asyncio.sleep(0.05)
                if (now := await position.read()) != reached:
                    reached, since = now, time.monotonic()
                    show(reached or 0)
                elif time.monotonic() - since > _STALLED_TIMEOUTS * runtime.settings.server_timeout:
                    raise Unavailable("the rebuild stands still, and the gateway's log says why")
                # The last event may be erased before the projection comes to it.
                head = min(head, await runtime.log.head(MAIN.subjects))
    return events
