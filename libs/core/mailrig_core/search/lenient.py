"""Reads a search as Mailpit itself does, for suites that were written against it.

It passes over a term that it cannot read, takes dates in any usual form, and overlooks punctuation.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

from dateutil import parser

from mailrig_contracts import clock
from mailrig_contracts.patterns import regex
from mailrig_core.emails.projection import TAGGED
from mailrig_core.errors import Invalid
from mailrig_core.search.folding import fold
from mailrig_core.search.language import LONGEST_SEARCH, MOST_TERMS, Search, condition_of
from mailrig_runtime.documents import Document

# What follows an email's id, where that stands in for a missing Message-ID.
STAND_IN_DOMAIN = "@mailrig"
# A quote that is not closed runs to the end.
_TERM = regex(r'(?:"[^"]*+"?|[^ "])++')
_GAP = r'[ <>",;()]+'
_UNDATED = datetime.min  # noqa: DTZ901
_BLIND = {"listing.is_blind": True}
_STATES: dict[str, Document] = {
    "is:read": {"read": True},
    "is:unread": {"read": False},
    "is:tagged": TAGGED,
}
_PARTS: dict[str, Document] = {
    f"has:{name}{plural}": {f"listing.{field}_count": {"$gt": 0}}
    for name, field in (("attachment", "attached"), ("inline", "inline"))
    for plural in ("", "s")
}


def read_leniently(text: str, zone: str = "") -> Search:
    """`zone` names the time zone of its dates, which is otherwise this machine's."""
    terms = [term for each in _TERM.findall(text) if (term := each.replace('"', "").strip())]
    if len(text) > LONGEST_SEARCH or len(terms) > MOST_TERMS:
        raise Invalid("query", f"may have at most {LONGEST_SEARCH:,} characters and {MOST_TERMS} terms")
    conditions = tuple(_conditions(terms, _zone(zone)))
    fields = {name.partition(".")[0] for each in conditions for name in _fields(each)}
    return Search(conditions, bool(fields & {"search", "listing"}), bool(fields & {"read", "all_tags"}))


def tagged(tag: str) -> Search:
    return Search(({"all_tags": condition_of("tag", tag)["tags"]},), needs_text=False, is_about_marks=True)


def read_moment(text: str, zone: tzinfo | None = None) -> int | None:
    """None if it is no date. In `03/08/2026` the month is first."""
    if text.isascii() and text.isdigit() and len(text) in (10, 13):
        return int(text.ljust(13, "0"))
    with suppress(ValueError, OverflowError, OSError):
        moment = parser.parse(text.upper(), default=_UNDATED, tzinfos=_offset)
        if moment.year != _UNDATED.year:
            return clock.from_datetime(moment.replace(tzinfo=moment.tzinfo or zone).astimezone())
    return None


def _offset(name: str | None, seconds: int | None) -> int | None:
    """An abbreviation that gives no offset counts as UTC."""
    return 0 if name and seconds is None else seconds


def _zone(name: str) -> tzinfo | None:
    with suppress(ValueError, KeyError, OSError):
        return ZoneInfo(name)
    return None


def _conditions(terms: list[str], zone: tzinfo | None) -> Iterator[Document]:
    for term in terms:
        is_negated = len(term) > 1 and term[0] in "-!"
        if condition := _condition(term[is_negated:], zone):
            yield {"$nor": [condition]} if is_negated else condition


def _condition(term: str, zone: tzinfo | None) -> Document | None:
    if state := (_STATES | _PARTS).get(term.lower()):
        return state
    prefix, colon, value = term.partition(":")
    bare = re.sub(_GAP, " ", value).strip()
    match prefix.lower() if colon else "":
        case "from" | "cc" | "reply-to" as field:
            return _phrase(value, field)
        case "addressed":
            return _phrase(value, "from", "to", "cc", "bcc", "reply-to")
        case "to":
            return (to := _phrase(value, "to")) and {"$and": [to, {"$nor": [_BLIND]}]}
        case "bcc":
            blind = {"$and": [_BLIND, _phrase(value, "to")]}
            return (bcc := _phrase(value, "bcc")) and {"$or": [bcc, blind]}
        case "subject":
            return condition_of("subject", value) if fold(value) else None
        case "message-id" if bare.endswith(STAND_IN_DOMAIN):
            return {"$or": [condition_of("message-id", bare), {"_id": bare.removesuffix(STAND_IN_DOMAIN)}]}
        case "message-id":
            return condition_of("message-id", bare) if bare else None
        case "tag":
            return tagged(value).conditions[0] if bare else None
        case "after" | "before" as side:
            moment = read_moment(bare, zone)
            return None if moment is None else {"time": {"$gte" if side == "after" else "$lte": moment}}
        case "larger" | "smaller" as side:
            with suppress(ValueError):
                return condition_of(side, bare)
    # Every text has a word of mere punctuation, so its opposite matches none.
    return _phrase(term, "text", "unseen") or {"_id": {"$exists": True}}


def _phrase(value: str, *fields: str) -> Document | None:
    if not (words := [re.escape(word) for word in re.split(_GAP, fold(value)) if word]):
        return None
    return {"$or": [{f"search.{field}": {"$regex": _GAP.join(words)}} for field in fields]}


def _fields(condition: Document) -> Iterator[str]:
    for name, operand in condition.items():
        if name.startswith("$"):
            yield from (field for each in operand for field in _fields(each))
        else:
            yield name
