"""Server-sent events that tell a page when to read again. They carry no mail."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from mailrig_core.errors import Refusal
from mailrig_gateway.http.connections import while_connected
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
            with suppress(ClientDisconnect):
                async with while_connected(receive):
                    await self.stream_response(send)


@router.get("/ui/feed")
async def follow(call: Caller) -> Response:
    """`changed` at once and after any event of the org; `ended` when access does."""
    return _EventStream(_events(call))


async def _events(call: Call) -> AsyncGenerator[str]:
    tail = call.queries.tail
    with tail.watching(call.org) as changed:
        changed.set()
        while not tail.closing:
            has_changed = changed.is_set()
            changed.clear()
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
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), _HEARTBEAT_SECONDS)
