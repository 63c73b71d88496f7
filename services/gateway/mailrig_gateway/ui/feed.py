"""Server-sent events that tell a page when to read again. They carry no mail."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable
from contextlib import aclosing

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from mailrig_core.errors import Refusal
from mailrig_core.keys.records import KEYS
from mailrig_core.queries import ORGS
from mailrig_gateway.http.context import Call, Caller
from mailrig_runtime.errors import Unavailable

router = APIRouter()
# However fast mail comes, a page reads its list at most this often.
_PAUSE_SECONDS = 0.3
# Proxies drop a connection that is silent for a minute.
_HEARTBEAT_SECONDS = 25
_CHANGED, _ENDED, _HEARTBEAT = "event: changed\ndata:\n\n", "event: ended\ndata:\n\n", ":\n\n"


class _EventStream(StreamingResponse):
    """Ends as soon as the client leaves. Starlette may notice that only when it next writes."""

    def __init__(self, events: AsyncGenerator[str]) -> None:
        headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
        super().__init__(events, headers=headers, media_type="text/event-stream")
        self._events = events

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with aclosing(self._events):
            await _first_of(self.stream_response(send), self.listen_for_disconnect(receive))


@router.get("/ui/feed")
async def follow(call: Caller) -> Response:
    """`changed` at once and after any change to the org's mail or mailboxes; `ended` when access does."""
    return _EventStream(_events(call))


async def _events(call: Call) -> AsyncGenerator[str]:
    view = call.queries.view
    watch = view.watches.open
    with watch(call.org) as mail, watch(KEYS) as keys, watch(ORGS) as orgs:
        has_changed = True
        while not view.closing:
            try:
                await call.confirm_key()
                (await call.queries.org(call.org)).check_standing()
            except Refusal:
                yield _ENDED
                return
            except Unavailable:
                return
            yield _CHANGED if has_changed else _HEARTBEAT
            await asyncio.sleep(_PAUSE_SECONDS)
            has_changed, *_ = await _first_of(
                mail.changes(), keys.changes(), orgs.changes(), asyncio.sleep(_HEARTBEAT_SECONDS)
            )


async def _first_of(*waits: Awaitable[None]) -> list[bool]:
    """Waits for one to finish, cancels the rest, and says of each whether it finished."""
    tasks = [asyncio.ensure_future(wait) for wait in waits]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    return [not task.cancelled() and task.result() is None for task in tasks]
