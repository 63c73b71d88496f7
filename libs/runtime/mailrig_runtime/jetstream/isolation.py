"""Moves to another node of the cluster when this one is cut off.

Such a node still takes connections, and for ten seconds still believes that it leads its streams. The others
elect a new leader after three seconds at the earliest, so by then nobody may be reading from the old one.
"""

import asyncio
from contextlib import suppress

import nats.errors
from nats.aio.msg import Msg

from mailrig_runtime.jetstream.connecting import Connection
from mailrig_runtime.process.logging import logger

# Every node answers this, for any account.
_ROLL_CALL = "$SYS.REQ.ACCOUNT.PING.STATZ", b'{"include_unused":true}'
_EVERY_SECONDS = 0.5
_MISSED = 4


async def avoid_isolated_nodes(connection: Connection) -> None:
    answers, missed, may_call_the_roll = 0, 0, False

    async def count(_: Msg) -> None:
        nonlocal answers
        answers += 1

    inbox = connection.new_inbox()
    await connection.subscribe(inbox, cb=count)
    # If the user may not call the roll, pings are all that there is.
    connection.options["ping_interval"] = 2
    while True:
        answers = 0
        if connection.is_connected:
            with suppress(nats.errors.Error, OSError):
                await connection.publish(*_ROLL_CALL, reply=inbox)
        await asyncio.sleep(_EVERY_SECONDS)
        may_call_the_roll |= answers > 0
        is_alone = may_call_the_roll and answers < 2 and len(connection.servers) > 1
        missed = missed + 1 if is_alone and connection.is_connected else 0
        if missed == _MISSED:
            logger.warning("this NATS node is cut off; trying another")
            await connection.force_reconnect()
            missed = 0
