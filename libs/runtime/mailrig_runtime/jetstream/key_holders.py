"""Asks the running processes which secret key they sign with. The answers do not reveal it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import nats.errors
from nats.aio.msg import Msg

from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.bus import Bus

_SUBJECT = "secret-key.holders"
# Nothing says how many processes there are, so this is how long the answers are waited for.
_ANSWER_SECONDS = 1.0


async def answer_for_key(bus: Bus, sign: Callable[[str], str]) -> None:
    """Until the connection closes."""

    async def answer(question: Msg) -> None:
        if question.reply:
            await bus.notify(question.reply, sign(question.reply).encode())

    await bus.client.subscribe(_SUBJECT, cb=answer)


async def count_with_another_key(bus: Bus, sign: Callable[[str], str]) -> int:
    """A process that is cut off or stands still is not counted."""
    inbox, answers = bus.client.new_inbox(), list[bytes]()

    async def note(answer: Msg) -> None:
        answers.append(answer.data)

    try:
        subscription = await bus.client.subscribe(inbox, cb=note)
        await bus.client.publish(_SUBJECT, reply=inbox)
    except nats.errors.Error as error:
        raise Unavailable("the event store (NATS) is not answering") from error
    await asyncio.sleep(_ANSWER_SECONDS)
    with suppress(nats.errors.Error):
        await subscription.unsubscribe()
    own = sign(inbox).encode()
    # The server's own answer, that nobody listens, is empty.
    return sum(answer not in (own, b"") for answer in answers)
