"""The `search` collection: each email as in `emails`, with its text and its preview, read from its blob."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial

from mailrig_contracts import subjects
from mailrig_core.emails import projection as emails
from mailrig_core.emails.records import Email
from mailrig_core.search.fields import fields_of, fields_of_each
from mailrig_runtime.documents import Document
from mailrig_runtime.process.offload import INLINE_BYTES, QUICK_BYTES
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.projections.definition import Projection
from mailrig_runtime.runtime import Runtime

COLLECTION = "search"
# Fewer emails than this are read in about the time that a worker takes to start.
_FAR_BEHIND = 1000
# Half of what a quick job may have, so that a reader who needs the worker next waits only briefly.
_SHARE_BYTES = QUICK_BYTES // 2


class Texts:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._limits = runtime.settings.structure_limits
        self._reading: dict[str, asyncio.Task[Document]] = {}
        self._one_at_a_time = asyncio.Lock()
        self.projection = Projection(
            name=COLLECTION,
            version=3,
            subjects=subjects.ALL,
            apply=partial(emails.apply, name=COLLECTION),
            collections={COLLECTION: [emails.index_on(scope) for scope in ("org", "mailbox")]},
            complete=self._complete,
        )

    async def of(self, email: Email) -> Document:
        """The fields that this collection adds. All the waits that one new email wakes share one reading."""
        if email.id not in self._reading:
            task = self._reading[email.id] = asyncio.create_task(self._read(email))
            task.add_done_callback(partial(self._forget, email.id))
        return await asyncio.shield(self._reading[email.id])

    def _forget(self, email_id: str, task: asyncio.Task[Document]) -> None:
        del self._reading[email_id]
        if not task.cancelled():
            # Its readers may all have left.
            task.exception()

    async def _complete(self, documents: list[Document], behind: int) -> None:
        # Together, since each may wait for a bucket.
        if behind < _FAR_BEHIND:
            await each_of(documents, self._complete_here)
        else:
            await each_of(list(_shares(documents)), self._complete_in_a_worker)

    async def _complete_here(self, document: Document) -> None:
        """One email in each turn of the event loop, however many blobs have come at once."""
        if (email := Email.model_validate(document)).blob.size > INLINE_BYTES:
            document |= await self._read(email)
            return
        raw = await self._blob(email.blob.key)
        async with self._one_at_a_time:
            await asyncio.sleep(0)
            document |= fields_of(raw, email, self._limits)

    async def _complete_in_a_worker(self, share: list[Document]) -> None:
        async def prepare() -> Callable[[], list[Document]]:
            raws = await each_of([each["blob"]["key"] for each in share], self._blob)
            return partial(fields_of_each, list(zip(raws, share, strict=True)), self._limits)

        found = await self._runtime.offload.run_in_turn(COLLECTION, sum(map(_size, share)), prepare)
        for document, fields in zip(share, found, strict=True):
            document |= fields

    async def _read(self, email: Email) -> Document:
        async def prepare() -> Callable[[], Document]:
            return partial(fields_of, await self._blob(email.blob.key), email, self._limits)

        if email.blob.size <= INLINE_BYTES:
            return (await prepare())()
        return await self._runtime.offload.run_in_turn(email.org, email.blob.size, prepare)

    async def _blob(self, key: str) -> bytes:
        # A blob that is gone belongs to an email whose erasure follows in the log.
        return await self._runtime.blobs.get(key) or b""


def _size(document: Document) -> int:
    return int(document["blob"]["size"])


def _shares(documents: list[Document]) -> Iterator[list[Document]]:
    """Each is a job for a worker: several small emails, or a large one."""
    share: list[Document] = []
    size = 0
    for document in documents:
        if share and size + _size(document) > _SHARE_BYTES:
            yield share
            share, size = [], 0
        share.append(document)
        size += _size(document)
    if share:
        yield share
