"""A request that waits for emails. Each new one is tested against it, and no database is asked."""

import asyncio

from mailrig_core.emails.filters import EmailFilter
from mailrig_runtime.database import Document
from mailrig_runtime.projections.matching import matcher


class Wait:
    def __init__(self, org: str, wanted: EmailFilter) -> None:
        self.matches = matcher(wanted.where(org))
        self._wanted = wanted
        self.restart()

    def restart(self) -> None:
        """Counts from this moment, at which the request reads what there is."""
        self.found: list[Document] = []
        self.is_stale = False
        """What was read, with what was found since, is no longer the answer."""
        self._count, self._needed = 0, float("inf")
        self._ended = asyncio.Event()

    async def until(self, needed: int) -> None:
        """Returns once this many new emails match, or the request must read anew."""
        self._needed = needed
        if self._count < needed:
            await self._ended.wait()

    def note_email(self, document: Document) -> None:
        if not self.matches(document):
            return
        self._count += 1
        if self._count > self._wanted.limit:
            self.is_stale = True
        else:
            self.found.append(document)
        if self._count >= self._needed:
            self._ended.set()

    def note_change(self, is_urgent: bool) -> None:
        self.is_stale = True
        if is_urgent or self._wanted.is_about_state:
            self._ended.set()
