"""Answers SEARCH (§6.4.4) with the core's own conditions.

Only a key that needs a header which is not stored apart reads blobs, and then only of the emails that the
other keys have left.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time

from mailrig_contracts import clock
from mailrig_core.emails.parses import Parse
from mailrig_core.errors import NotFound
from mailrig_core.search.folding import fold
from mailrig_core.search.language import condition_of, in_body
from mailrig_gateway.imap.flags import MARK_OF_FLAG, tag_of
from mailrig_gateway.imap.grammar.searching import Key
from mailrig_gateway.imap.inbox import Inbox
from mailrig_gateway.imap.refusals import No
from mailrig_mail.imap.header_texts import HeaderTexts, read_header_texts, sent_day
from mailrig_runtime.documents import Document

_EVERY: Document = {"_id": {"$exists": True}}
_NONE: Document = {"_id": {"$exists": False}}
_FIELD_BYTES = 200
_MOST_SPANS = 100
# A query of MongoDB's has at most 16 MB.
_MOST_LISTED = 600_000
_JOINING = {"AND": "$and", "OR": "$or", "NOT": "$nor"}
_STORED_APART = ("BCC", "CC", "FROM", "SUBJECT", "TO")
_SENT = {"SENTBEFORE": operator.lt, "SENTON": operator.eq, "SENTSINCE": operator.ge}


def _weigh(fields: HeaderTexts) -> int:
    return sum(len(value) + _FIELD_BYTES for _, value in fields)


_HEADER = Parse("imap header", read_header_texts, _weigh)


async def search(inbox: Inbox, keys: Sequence[Key]) -> list[int]:
    """The UIDs, in order."""
    keys = list(_required(keys))
    leaves = [leaf for key in keys for leaf in _leaves(key)]
    needs_text = any(_stored_field(each) or each.name in ("BODY", "TEXT") for each in leaves)
    tests = {leaf: test for leaf in leaves if (test := _test_of_header(leaf))}
    by_header: dict[Key, list[int]] = {leaf: [] for leaf in tests}
    translate = _Translation(inbox, by_header).condition
    if tests:
        others = [translate(key) for key in keys if tests.keys().isdisjoint(_leaves(key))]
        async for emails in inbox.roster.emails(await inbox.roster.matching(others, needs_text)):
            for email in emails:
                with suppress(NotFound):
                    async with inbox.queries.reader.reading(inbox.org, [email]) as reading:
                        fields = [(name, fold(value)) for name, value in await reading.parsed(email, _HEADER)]
                    for leaf in (leaf for leaf, test in tests.items() if test(fields)):
                        by_header[leaf].append(email.sequence)
    return await inbox.roster.matching(list(map(translate, keys)), needs_text)


def _required(keys: Sequence[Key]) -> Iterator[Key]:
    for key in keys:
        yield from _required(key.values) if key.name == "AND" else [key]


def _leaves(key: Key) -> list[Key]:
    return [leaf for each in key.values for leaf in _leaves(each)] if key.name in _JOINING else [key]


def _stored_field(key: Key) -> str | None:
    """The prefix that stands for it in the core's language. An empty text asks whether the field is there."""
    name = key.values[0].upper() if key.name == "HEADER" else key.name
    return name.lower() if name in (*_STORED_APART, "MESSAGE-ID") and fold(key.values[-1]) else None


def _test_of_header(key: Key) -> Callable[[HeaderTexts], bool] | None:
    if key.name in _SENT:
        return lambda fields: bool((day := sent_day(fields)) and _SENT[key.name](day, key.values[0]))
    if key.name not in ("TEXT", "HEADER", *_STORED_APART) or _stored_field(key):
        return None
    text = fold(key.values[-1])
    if key.name == "TEXT":
        return (lambda fields: any(text in f"{name}: {value}" for name, value in fields)) if text else None
    wanted = (key.values[0] if key.name == "HEADER" else key.name).lower()
    return lambda fields: any(name == wanted and text in value for name, value in fields)


class _Translation:
    def __init__(self, inbox: Inbox, by_header: dict[Key, list[int]]) -> None:
        self._inbox, self._by_header = inbox, by_header
        self._listed = 0

    def condition(self, key: Key) -> Document:
        if key.name in _JOINING:
            return {_JOINING[key.name]: list(map(self.condition, key.values))}
        if key.name in ("UID", "NUMBERS"):
            return self._within(self._inbox.spans_of(key.values[0], key.name == "UID"))
        if key in self._by_header:
            found = self._among(self._by_header[key])
            return {"$or": [found, in_body(key.values[0])]} if key.name == "TEXT" else found
        if field := _stored_field(key):
            return condition_of(field, key.values[-1].strip())
        return _of_the_record(key)

    def _within(self, spans: list[tuple[int, int]]) -> Document:
        uids = self._inbox.roster.sequences
        if 0 < len(spans) <= _MOST_SPANS:
            return {
                "$or": [{"sequence": {"$gte": uids[start], "$lte": uids[end - 1]}} for start, end in spans]
            }
        return self._among([uid for start, end in spans for uid in uids[start:end]])

    def _among(self, uids: list[int]) -> Document:
        self._listed += len(uids)
        if self._listed > _MOST_LISTED:
            raise No("LIMIT", "This search names too many messages: split it, or narrow it with other keys")
        return {"sequence": {"$in": uids}}


def _of_the_record(key: Key) -> Document:
    match key.name, key.values:
        case (("ALL" | "OLD" | "TEXT"), _):
            return _EVERY
        case (("NEW" | "RECENT"), _):
            return _NONE
        case "BODY", (text,):
            return in_body(text)
        case "KEYWORD", (keyword,):
            return condition_of("tag", tag_of(keyword[:1000]))
        case (("LARGER" | "SMALLER"), (size,)):
            return condition_of(key.name.lower(), str(size))
        case (("BEFORE" | "ON" | "SINCE"), (day,)):
            return {"time": _span(key.name, day)}
        case name, _ if name.startswith("UN"):
            return {"$nor": [_of_the_record(key._replace(name=name[2:]))]}
    return {MARK_OF_FLAG[f"\\{key.name.lower()}"]: True}


def _span(name: str, day: date) -> Document:
    start = clock.from_datetime(datetime.combine(day, time()))
    spans = {"BEFORE": {"$lt": start}, "SINCE": {"$gte": start}}
    return spans.get(name, {"$gte": start, "$lt": start + clock.DAY})
