"""A request that waits for emails. Each new one is tested against it, and no database is asked."""

import asyncio

from mailrig_core.emails.filters import EmailFilter
from mailrig_runtime.documents import Document
from mailrig_runtime.projections.matching import matcher

_MOST_HELD = 1000


class Wait:
    """It collects the emails that match, but for their text, which the request must read."""

    def __init__(self, org: str, wanted: EmailFilter) -> None:
        self._matches = matcher(wanted.where(org, has_text=False))
        self._is_about_state = wanted.is_about_state
        self._woken = asyncio.Event()
        self._found: list[Document] = []
        self._needed = 0
        self._is_urgent = self.is_stale = False
        """What was read, with what was found since, is no longer the answer."""

    def restart(self) -> None:
        """Counts from this moment, at which the request reads what there is."""
        self._found = []
        self._is_urgent = self.is_stale = False

    async def until(self, needed: int) -> bool:
        """Returns once this many more emails match, or else with False if the request must read anew."""
        self._needed = min(needed, _MOST_HELD)
        if len(self._found) < self._needed and not self._is_urgent:
            self._woken.clear()
            await self._woken.wait()
        return not self._is_urgent

    def take(self) -> list[Document]:
        found, self._found = self._found, []
        return found

    def note_email(self, document: Document) -> None:
        if self._matches(document):
            self._found.append(document)
            if len(self._found) >= self._needed:
                self._woken.set()

    def note_change(self, is_urgent: bool) -> None:
        self.is_stale = True
        if is_urgent or self._is_about_state:
            self._is_urgent = True
            self._woken.set()
