"""An email's bytes, and its body parsed on demand, within a budget of memory."""

import asyncio
from collections.abc import Sequence
from typing import Self, TypeVar

from prometheus_client import Counter

from mailrig_contracts import subjects
from mailrig_contracts.events.emails import EmailEvent, EmailStored
from mailrig_contracts.events.outcomes import Outcome
from mailrig_contracts.limits import MIB
from mailrig_core.emails.delivered import as_delivered
from mailrig_core.emails.parses import CONTENT, FILES, MESSAGE, Parse, Parsed
from mailrig_core.emails.providers import NO_DATA, ProviderData
from mailrig_core.emails.records import Email
from mailrig_core.emails.results import Results
from mailrig_core.errors import NotFound
from mailrig_mail.reading.files import File
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.outside.spamd import Spamd, SpamReport
from mailrig_runtime.process.offload import INLINE_BYTES
from mailrig_runtime.process.sharing import Share
from mailrig_runtime.process.turns import Turns
from mailrig_runtime.runtime import Runtime

T = TypeVar("T")
QUEUED = Counter("mailrig_reads_queued", "Reads that had to wait for memory")
# For each byte of an email: the blob, and a result that has its text about twice.
_COST = 3
_SMALL_READ_BYTES = MIB
# A page with content ends early once its emails add up to this.
PAGE_BYTES = 64 * MIB


def within_page(emails: Sequence[Email]) -> Sequence[Email]:
    """As many of the first as one reply may hold."""
    size = 0
    for count, email in enumerate(emails, 1):
        size += email.stored_bytes
        if size > PAGE_BYTES:
            return emails[:count]
    return emails


class EmailReader:
    def __init__(self, runtime: Runtime) -> None:
        self.results = Results(runtime)
        self.spamd = Spamd(runtime.settings.spamd_url)
        self.patience = runtime.settings.max_read_wait_seconds
        self._log = runtime.log
        # A quarter is for small reads, which so never wait for large ones. No org gets over half of either.
        eighth = max(runtime.settings.max_read_bytes // 8, 1)
        self._small, self._large = Turns(2 * eighth, eighth), Turns(6 * eighth, 3 * eighth)

    def reading(self, org: str, emails: Sequence[Email]) -> "Reading":
        """Asks for the memory of all at once: readers that each held a part could wait for each other."""
        sizes = [email.stored_bytes for email in emails]
        # Readers of the same large emails have one copy of the results between them.
        is_shared = sizes and all(email.blob.size > INLINE_BYTES for email in emails)
        size, key = sum(sizes), tuple(email.blob.key for email in emails) if is_shared else None
        return Reading(self, self._small if size <= _SMALL_READ_BYTES else self._large, org, size, key)

    async def content(self, email: Email) -> Parsed:
        """For a caller that keeps little of it. Others stay inside a `reading` until they have replied."""
        async with self.reading(email.org, [email]) as reading:
            return await reading.content(email)

    async def message(self, email: Email) -> bytes:
        """The same holds here."""
        async with self.reading(email.org, [email]) as reading:
            return await reading.message(email)

    async def history(self, email: Email) -> list[EmailEvent]:
        """Straight from the log, oldest first."""
        has_moved = email.send is not None and email.send.email_id == email.id
        sequences = [email.send.sequence, email.sequence] if email.send and has_moved else [email.sequence]
        stored: list[EmailEvent | None] = [await self._log.event_at(EmailStored, each) for each in sequences]
        outcomes = self._log.events(Outcome, subjects.join("email.*", email.id, email.org, email.mailbox))
        return [*filter(None, stored), *[outcome async for _, outcome in outcomes]]


class Reading:
    """One reader's hold on some emails, and on their memory, until the `async with` block ends."""

    def __init__(
        self, reader: EmailReader, turns: Turns, org: str, size: int, key: tuple[str, ...] | None
    ) -> None:
        self.is_large = size > INLINE_BYTES
        self.longest_pause = reader.patience / 2
        """How long its client may hold others up: they are to get the memory before they give up."""
        self._reader = reader
        self._results = reader.results
        self._turns = turns
        self._claim = (org, _COST * size, key)
        self._shares: list[Share] = []

    async def __aenter__(self) -> Self:
        self._turn = self._turns.ask(*self._claim)
        return self

    async def __aexit__(self, *_: object) -> None:
        for share in self._shares:
            self._results.sharing.leave(share)
        self._shares.clear()
        self._turns.end(self._turn)

    @property
    def is_in_the_way(self) -> bool:
        """Whether other readers wait for memory."""
        return self._turns.has_queue

    async def raw(self, email: Email) -> bytes:
        await self._wait_for_memory()
        if email.blob.size <= INLINE_BYTES:
            return await self._results.blob(email)
        raw: bytes = await self._hold(self._results.join_blob(email))
        return raw

    async def parsed(self, email: Email, parse: Parse[T]) -> T:
        await self._wait_for_memory()
        if (result := await self._results.at_once(email, parse)) is not None:
            return result
        shared: T = await self._hold(self._results.join(email, parse))
        return shared

    async def message(self, email: Email) -> bytes:
        """Like `raw`, but an upload is freed of how it was saved."""
        return await (self.parsed(email, MESSAGE) if email.origin.is_file else self.raw(email))

    async def content(self, email: Email) -> Parsed:
        if self.is_large:
            # A page whose results are all at hand would otherwise keep other requests from the loop.
            await asyncio.sleep(0)
        bulk, rest = await self.parsed(email, CONTENT)
        return Parsed(bulk, as_delivered(rest, email))

    async def provider_data(self, email: Email) -> ProviderData:
        if not email.provider or not email.provider.data:
            return NO_DATA
        await self._wait_for_memory()
        data: ProviderData = await self._hold(self._results.join_provider_data(email, email.provider.data))
        return data

    async def attachment(self, email: Email, index: int) -> File:
        files = await self.parsed(email, FILES)
        if not 0 <= index < len(files):
            raise NotFound("Attachment")
        return files[index]

    async def spam_report(self, email: Email) -> SpamReport:
        """Made on demand. Raises `NoSpamReport`."""
        return await self._reader.spamd.report(await self.message(email))

    async def _wait_for_memory(self) -> None:
        if not self._turn.waiting:
            return
        QUEUED.inc()
        try:
            async with asyncio.timeout(self._reader.patience):
                await self._turn.wait()
        except TimeoutError:
            raise Unavailable("this replica is reading as much as MAILRIG_MAX_READ_BYTES allows") from None

    def _hold(self, share: Share) -> asyncio.Future[T]:
        self._shares.append(share)
        return asyncio.shield(share.task)
