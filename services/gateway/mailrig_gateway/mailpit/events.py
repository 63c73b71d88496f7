"""The WebSocket at `/api/events`. It reads the mailbox's events from the log, so it cannot miss one."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing, suppress

from fastapi import APIRouter, Response
from pydantic_core import to_json
from starlette.types import Receive, Scope, Send

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import EmailReceived, EmailsErased
from mailrig_contracts.events.marks import EmailsMarked, TagsSet
from mailrig_core.emails.projection import document_of
from mailrig_core.emails.records import Email
from mailrig_core.errors import NotFound, Refusal
from mailrig_gateway.health import own_version
from mailrig_gateway.http.shared_inbox import Inbox, SharedInbox
from mailrig_gateway.http.websockets import Handshake
from mailrig_gateway.mailpit.summaries import summaries
from mailrig_runtime.errors import Unavailable

router = APIRouter()
Notice = tuple[str, object]
"""Its type and its data."""
# The counts follow a change by this much, and so cover a burst at once.
_STATS_SECONDS = 0.25
# RFC 6455 section 7.4, and its registry.
_NO_ACCESS, _RESTARTING, _TRY_LATER = 1008, 1012, 1013


@router.get("/api/events")
async def follow(inbox: SharedInbox) -> Response:
    if not (handshake := Handshake.of(inbox.call.request)):
        raise Refusal("This is a WebSocket: connect to it with ws:// or wss://")
    return _Socket(inbox, handshake.head)


class _Socket(Response):
    def __init__(self, inbox: Inbox, after: int) -> None:
        self.background = None
        self._inbox = inbox
        self._after = after

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def listen() -> None:
            while (await receive())["type"] != "websocket.disconnect":
                pass
            connected.reschedule(0)

        # uvicorn raises an OSError for a client that has left, and TimeoutError is one too.
        with suppress(OSError):
            await send({"type": "websocket.accept"})
            listening = asyncio.create_task(listen())
            try:
                async with asyncio.timeout(None) as connected:
                    code, reason = await self._tell(send)
                    await _send(send, type="websocket.close", code=code, reason=reason[:100])
            finally:
                listening.cancel()

    async def _tell(self, send: Send) -> tuple[int, str]:
        """Returns why it has ended."""
        try:
            async with aclosing(_notices(self._inbox, self._after)) as notices:
                async for kind, data in notices:
                    await _send(
                        send, type="websocket.send", text=to_json({"Type": kind, "Data": data}).decode()
                    )
        except Refusal as refusal:
            return _NO_ACCESS, str(refusal)
        except Unavailable as error:
            return _TRY_LATER, str(error)
        return _RESTARTING, "this replica is shutting down"


async def _send(send: Send, **message: object) -> None:
    try:
        await send(message)
    except RuntimeError:
        # So uvicorn says that it has closed the socket itself, as for a ping that got no answer.
        raise ConnectionResetError from None


async def _notices(inbox: Inbox, after: int) -> AsyncGenerator[Notice]:
    call, tail, loop = inbox.call, inbox.call.queries.tail, asyncio.get_running_loop()
    stats_at: float | None = None
    with tail.watching(call.org) as woken, tail.watching(inbox.mailbox) as changed:
        changed.set()
        while not tail.closing:
            woken.clear()
            await _confirm_access(inbox)
            if changed.is_set():
                changed.clear()
                end = max(tail.position, after)
                if not await call.commands.mailboxes.find(inbox.mailbox):
                    raise NotFound("Mailbox")
                async with aclosing(_between(inbox, after, end)) as notices:
                    async for notice in notices:
                        stats_at = stats_at or loop.time() + _STATS_SECONDS
                        yield notice
                after = end
            if stats_at and loop.time() >= stats_at:
                stats_at, tally = None, await call.queries.tallies.of(inbox.mailbox)
                yield "stats", {"Total": tally.total, "Unread": tally.unread, "Version": own_version()}
            with suppress(TimeoutError):
                async with asyncio.timeout_at(stats_at):
                    await woken.wait()


async def _confirm_access(inbox: Inbox) -> None:
    await inbox.call.confirm_key()
    (await inbox.call.queries.org(inbox.call.org)).check_standing()


async def _between(inbox: Inbox, after: int, end: int) -> AsyncGenerator[Notice]:
    """Tags come last, since their subjects take a pass of their own."""
    call, log = inbox.call, inbox.call.commands.runtime.log
    owner = (call.org, inbox.mailbox)
    for matching in (subjects.owned_by(*owner)[1], subjects.join(f"{TagsSet.event}.*", *owner)):
        async with aclosing(log.events(Event, matching, after)) as events:
            async for sequence, event in events:
                if sequence > end:
                    break
                # A slow client may be far behind, and its key revoked meanwhile.
                await _confirm_access(inbox)
                if isinstance(event, EmailReceived):
                    email = Email.model_validate(document_of(event, sequence, "received"))
                    yield "new", (await summaries(call.queries, [email]))[0]
                for notice in _changes(event):
                    yield notice


def _changes(event: Event) -> Iterator[Notice]:
    match event:
        case EmailsMarked():
            yield from (("update", {"ID": each, "Read": event.read}) for each in event.email_ids)
        case TagsSet():
            yield "update", {"ID": event.email_id, "Tags": event.tags}
        case EmailsErased(is_expiry=True):
            yield "prune", None
        case EmailsErased(left_to_clear=None):
            yield from (("delete", {"ID": each}) for each in event.email_ids)
        case EmailsErased(left_to_clear=0):
            yield "truncate", None
