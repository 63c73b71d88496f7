"""Reads a search, in Mailpit's language, into conditions on an email."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from mailrig_contracts import clock
from mailrig_contracts.limits import KIB, MIB
from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid, quoted
from mailrig_core.search.folding import BEFORE_THE_BODY, fold
from mailrig_runtime.documents import Document
from mailrig_runtime.projections.matching import containing

LONGEST_SEARCH = 1000
MOST_TERMS = 30
# A run of anything but spaces, in which quotes hold spaces too. Phones write curly ones.
_TERM = regex(r'(?:"(?:[^"\\]|\\.)*+"|[^\s"])++|"')
_CURLY = str.maketrans("“”„", '"""')
_PARTS = regex(r"(?P<negated>[-!](?=.))?(?:(?P<prefix>[A-Za-z-]+):)?(?P<value>.*)", re.DOTALL)
_QUOTING = regex(r'\\(["\\])|"')
_DATE = regex(r"(\d{4})[-/](\d\d?)[-/](\d\d?)((?:[ T].+)?)")
_SIZE = regex(r"(\d{1,12}(?:\.\d{1,6})?) ?(?:([km])i?)?b?", re.IGNORECASE | re.ASCII)
_ADDRESS_FIELDS = ("from", "to", "cc", "bcc", "reply-to")


@dataclass(frozen=True, slots=True)
class Search:
    conditions: tuple[Document, ...]
    needs_text: bool
    """Only the search projection can answer it."""
    is_about_marks: bool


def _in_text(*fields: str) -> Callable[[str], Document]:
    def condition(value: str) -> Document:
        if not (folded := fold(value)):
            raise ValueError("has nothing to look for")
        choices = [{f"search.{field}": containing(folded)} for field in fields]
        return choices[0] if len(choices) == 1 else {"$or": choices}

    return condition


def in_body(value: str) -> Document:
    """Leaves out the subject and the addresses. The language has no word for it."""
    return {"search.text": {"$regex": f"(?s){BEFORE_THE_BODY}.*?{containing(fold(value))['$regex']}"}}


def _one_of(choices: dict[str, Document]) -> Callable[[str], Document]:
    def condition(value: str) -> Document:
        if value.lower() not in choices:
            raise ValueError(f"must end in one of {', '.join(choices)}")
        return choices[value.lower()]

    return condition


def _moment(value: str) -> int:
    try:
        if date := _DATE.fullmatch(value.upper()):
            written = f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}{date[4]}"
            return clock.from_datetime(datetime.fromisoformat(written))
    except (ValueError, OverflowError):
        pass
    raise ValueError('needs a date with the year first, such as 2026-03-08 or "2026/03/08 14:30"')


def _bytes(value: str) -> int:
    if not (size := _SIZE.fullmatch(value)):
        raise ValueError("needs a size, such as 2000, 50K or 2.5M")
    return round(float(size[1]) * {"k": KIB, "m": MIB}.get((size[2] or "").lower(), 1))


def _tagged(value: str) -> Document:
    whole = f"^{containing(' '.join(value.split()))['$regex']}$"
    return {"tags": {"$regex": whole, "$options": "i"}}


_ON_TEXT: dict[str, Callable[[str], Document]] = {
    **{field: _in_text(field) for field in (*_ADDRESS_FIELDS, "subject")},
    "addressed": _in_text(*_ADDRESS_FIELDS),
    "has": _one_of(
        {
            f"{name}{plural}": {f"preview.{name}_count": {"$gt": 0}}
            for name in ("attachment", "inline")
            for plural in ("", "s")
        }
    ),
}
_ON_MARKS: dict[str, Callable[[str], Document]] = {
    "tag": _tagged,
    "is": _one_of({"read": {"read": True}, "unread": {"read": False}, "tagged": {"tags": {"$gt": ""}}}),
}
_PREFIXES: dict[str, Callable[[str], Document]] = {
    **_ON_TEXT,
    **_ON_MARKS,
    "message-id": lambda value: {"heading.message_id": containing(value) | {"$options": "i"}},
    "before": lambda value: {"time": {"$lte": _moment(value)}},
    "after": lambda value: {"time": {"$gte": _moment(value)}},
    "larger": lambda value: {"blob.size": {"$gt": _bytes(value)}},
    "smaller": lambda value: {"blob.size": {"$lt": _bytes(value)}},
}


def condition_of(prefix: str, value: str) -> Document:
    """Raises `ValueError`, whose text says what the value lacks."""
    return _PREFIXES.get(prefix, _in_text("text"))(value)


def read_search(text: str, field: str = "q") -> Search:
    """Every term must hold. `field` is what an error calls the search."""
    if len(text) > LONGEST_SEARCH:
        raise Invalid(field, f"may have at most {LONGEST_SEARCH:,} characters")
    terms = _TERM.findall(text.translate(_CURLY))
    if '"' in terms:
        raise Invalid(field, "has a quote that is not closed")
    if not 0 < len(terms) <= MOST_TERMS:
        raise Invalid(field, f"must have 1 to {MOST_TERMS} terms")
    prefixes, conditions = zip(*(_read_term(term, field) for term in terms), strict=True)
    return Search(
        conditions,
        needs_text=any(not each or each in _ON_TEXT for each in prefixes),
        is_about_marks=any(each in _ON_MARKS for each in prefixes),
    )


def _read_term(term: str, field: str) -> tuple[str, Document]:
    parts = _PARTS.fullmatch(term)
    assert parts
    prefix, written = (parts["prefix"] or "").lower(), parts["value"]
    if prefix not in _PREFIXES:
        # As in a URL, or "Re:".
        prefix, written = "", term[len(parts["negated"] or "") :]
    try:
        if not (value := _QUOTING.sub(lambda found: found[1] or "", written).strip()):
            raise ValueError("has nothing to look for")
        condition = condition_of(prefix, value)
    except ValueError as error:
        raise Invalid(field, f"{quoted(term)} {error}") from None
    return prefix, {"$nor": [condition]} if parts["negated"] else condition
