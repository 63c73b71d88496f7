"""Answers FETCH (§6.4.5, §7.4.2). Flags, sizes, dates and envelopes need no blob."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from mailrig_contracts.limits import StructureLimits
from mailrig_core.emails.parses import Parse
from mailrig_core.emails.reading import Reading
from mailrig_core.emails.records import Email
from mailrig_core.emails.rosters import Row
from mailrig_core.errors import NotFound
from mailrig_gateway.imap.changes import change_flags
from mailrig_gateway.imap.flags import Flags
from mailrig_gateway.imap.grammar.fetching import Item
from mailrig_gateway.imap.grammar.tokens import MONTHS
from mailrig_gateway.imap.inbox import Inbox
from mailrig_gateway.retrieval.wire import Piece
from mailrig_mail.imap.entities import Entity, count_entities, read_entities
from mailrig_mail.imap.envelope import read_envelope
from mailrig_mail.imap.sections import read_section
from mailrig_mail.imap.structure import read_basic_structure, read_body_structure

_ENTITY_BYTES = 200
_SEEN = Flags(("read",), ())
_DESCRIPTIONS = {
    name: Parse(f"imap {name.decode()}", read, len, is_of_stored_bytes=True)
    for name, read in (
        (b"ENVELOPE", read_envelope),
        (b"BODY", read_basic_structure),
        (b"BODYSTRUCTURE", read_body_structure),
    )
}


class _Message(NamedTuple):
    raw: bytes
    root: Entity


def _read_message(raw: bytes, limits: StructureLimits) -> _Message:
    return _Message(raw, read_entities(raw, limits))


def _weigh_message(message: _Message) -> int:
    return len(message.raw) + _ENTITY_BYTES * count_entities(message.root)


# With its bytes, since mail programs fetch a large message in hundreds of ranges.
_MESSAGE = Parse("imap message", _read_message, _weigh_message, is_of_stored_bytes=True)


class Fetch:
    def __init__(self, inbox: Inbox, items: Sequence[Item], with_uids: bool) -> None:
        self._inbox, self._limits = inbox, inbox.login.gateway.settings.structure_limits
        self._marks_as_seen = not inbox.is_read_only and any(each.marks_as_seen for each in items)
        named = {each.name: each for each in (*[Item(b"UID")] * with_uids, *items)}
        self._items = list(named.values())
        self._has_flags, self._has_envelope = b"FLAGS" in named, b"ENVELOPE" in named
        self._needs_blobs = any(each.section or each.name.startswith(b"BODY") for each in self._items)
        self._answered = 0

    async def run(self, uids: Sequence[int]) -> int:
        """Returns how many of them are still there."""
        inbox = self._inbox
        async for rows in inbox.roster.rows(uids):
            if self._has_flags or self._marks_as_seen:
                await inbox.tell_of_keywords(tag for row in rows for tag in row.tags)
            if not self._needs_blobs and not self._has_envelope:
                await inbox.wire.send([b"".join(piece for row in rows for piece in self._answer(row, {}))])
                continue
            by_id = {row.place.id: row for row in rows}
            async for emails in inbox.roster.emails([row.place.sequence for row in rows]):
                await self._answer_from(emails, by_id)
        return self._answered

    async def _answer_from(self, emails: Sequence[Email], rows: dict[str, Row]) -> None:
        inbox = self._inbox
        envelopes = await inbox.queries.emails.envelopes(emails) if self._has_envelope else {}
        sent: list[Row] = []
        try:
            for email in emails:
                known = {b"ENVELOPE": envelope} if (envelope := envelopes.get(email.id)) else {}
                if known and not self._needs_blobs:
                    await inbox.wire.send(self._answer(rows[email.id], known))
                    continue
                # It may be erased at any moment.
                with suppress(NotFound):
                    async with inbox.queries.reader.reading(inbox.org, [email]) as reading:
                        message = await self._read(reading, email, known)
                        await inbox.wire.send(self._answer(rows[email.id], known, message), reading)
                    sent.append(rows[email.id])
        finally:
            if self._marks_as_seen and not inbox.wire.is_mid_reply:
                unread = [row for row in sent if "read" not in row.marks]
                await change_flags(inbox, unread, "+", _SEEN, is_told=True)

    async def _read(self, reading: Reading, email: Email, known: dict[bytes, bytes]) -> _Message | None:
        """Adds the descriptions to `known`."""
        for item in self._items:
            if item.name in _DESCRIPTIONS and item.name not in known:
                known[item.name] = await reading.parsed(email, _DESCRIPTIONS[item.name])
        return await reading.parsed(email, _MESSAGE) if any(each.section for each in self._items) else None

    def _answer(
        self, row: Row, known: dict[bytes, bytes], message: _Message | None = None
    ) -> Iterator[Piece]:
        """One section at a time is made, since a command may ask for many."""
        self._answered += 1
        flags, items = Flags(row.marks, row.tags), self._items
        if self._marks_as_seen and "read" not in flags.marks:
            flags = flags.changed("+", _SEEN)
            items = items if self._has_flags else [Item(b"FLAGS"), *items]
        if self._has_flags:
            self._inbox.note_told(row.place.sequence, flags)
        before = b"* %d FETCH (" % self._inbox.number_of(row.place.sequence)
        for item in items:
            if item.section and message:
                section = read_section(*message, item.section, self._limits)[item.span]
                yield b"%b%b {%d}\r\n" % (before, item.name, len(section))
                yield section
            else:
                yield b"%b%b %b" % (before, item.name, known.get(item.name) or _fact(item.name, row, flags))
            before = b" "
        yield b")\r\n"


def _fact(name: bytes, row: Row, flags: Flags) -> bytes:
    if name == b"FLAGS":
        return b"(%b)" % flags.written()
    if name == b"INTERNALDATE":
        moment = time.gmtime(row.time // 1000)
        return time.strftime(f'"%d-{MONTHS[moment.tm_mon - 1]}-%Y %H:%M:%S +0000"', moment).encode()
    return b"%d" % (row.place.sequence if name == b"UID" else row.size)
