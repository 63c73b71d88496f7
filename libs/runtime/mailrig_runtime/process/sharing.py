"""Lets all who want the same result at the same time share the work, and one copy of the result."""

import asyncio
from collections.abc import Callable, Coroutine, Hashable
from typing import Any


class Share:
    def __init__(self, key: Hashable, work: Callable[["Share"], Coroutine[Any, Any, Any]]) -> None:
        self.key = key
        self.users = 0
        self.must_finish = False
        """The work sets this once stopping it would save nothing."""
        self.task = asyncio.create_task(work(self))


class Sharing:
    def __init__(self) -> None:
        self._shares: dict[Hashable, Share] = {}

    def join(self, key: Hashable, work: Callable[[Share], Coroutine[Any, Any, Any]]) -> Share:
        """Starts the work unless another user has. Await its task through a shield, and `leave` later."""
        if not (share := self._shares.get(key)):
            share = self._shares[key] = Share(key, work)
            share.task.add_done_callback(lambda _: self._note_end(share))
        share.users += 1
        return share

    def leave(self, share: Share) -> None:
        share.users -= 1
        if not share.users and (share.task.done() or not share.must_finish):
            share.task.cancel()
            self._forget(share)

    def _note_end(self, share: Share) -> None:
        # A failure is not kept for those who come later.
        if share.task.cancelled() or share.task.exception() or not share.users:
            self._forget(share)

    def _forget(self, share: Share) -> None:
        if self._shares.get(share.key) is share:
            del self._shares[share.key]
