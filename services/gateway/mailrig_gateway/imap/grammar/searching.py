"""The keys of a SEARCH (§6.4.4)."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from mailrig_contracts.patterns import regex
from mailrig_gateway.imap.grammar.tokens import Malformed, Tokens

DEEPEST = 64
MOST_KEYS = 500
LONGEST_TEXT = 1000
CHARSETS = ("UTF-8", "US-ASCII", "ISO-8859-1")
_CHARSET = regex(rb"CHARSET +", re.IGNORECASE)
_FLAGS = ("ANSWERED", "DELETED", "DRAFT", "FLAGGED", "SEEN")


class UnknownCharset(Exception):
    pass


class Key(NamedTuple):
    name: str
    """Beside IMAP's own, there are AND for a list, and NUMBERS for a bare set."""
    values: tuple[Any, ...] = ()
    """Those of AND, OR and NOT are keys."""


def read_keys(tokens: Tokens) -> tuple[Key, ...]:
    charset = CHARSETS[0]
    if tokens.match(_CHARSET):
        if (charset := tokens.string().upper().decode("latin-1")) not in CHARSETS:
            raise UnknownCharset
        tokens.space()
    return tokens.several(_Reader(tokens, "latin-1" if charset == "ISO-8859-1" else "utf-8").key)


class _Reader:
    def __init__(self, tokens: Tokens, codec: str) -> None:
        self._tokens, self._codec = tokens, codec
        self._depth = self._count = 0
        self._arguments: dict[str, tuple[Callable[[], object], ...]] = {
            **dict.fromkeys(("ALL", "NEW", "OLD", "RECENT", *_FLAGS, *(f"UN{each}" for each in _FLAGS)), ()),
            **dict.fromkeys(("BCC", "BODY", "CC", "FROM", "SUBJECT", "TEXT", "TO"), (self._text,)),
            **dict.fromkeys(("BEFORE", "ON", "SINCE", "SENTBEFORE", "SENTON", "SENTSINCE"), (tokens.day,)),
            **dict.fromkeys(("LARGER", "SMALLER"), (tokens.number,)),
            **dict.fromkeys(("KEYWORD", "UNKEYWORD"), (tokens.atom,)),
            "HEADER": (self._text, self._text),
            "UID": (tokens.ranges,),
            "NOT": (self.key,),
            "OR": (self.key, self.key),
        }

    def key(self) -> Key:
        self._depth, self._count = self._depth + 1, self._count + 1
        if self._depth > DEEPEST or self._count > MOST_KEYS:
            raise Malformed(f"A search may have at most {MOST_KEYS} keys, nested {DEEPEST} deep")
        key = self._read()
        self._depth -= 1
        return key

    def _read(self) -> Key:
        tokens = self._tokens
        if tokens.is_at(b"("):
            return Key("AND", tokens.listed(self.key))
        if ranges := tokens.ranges_if_any():
            return Key("NUMBERS", (ranges,))
        if (name := tokens.atom().upper()) not in self._arguments:
            raise Malformed(f"{name[:40]} is no search key of IMAP4rev1")
        values = []
        for read in self._arguments[name]:
            tokens.space()
            values.append(read())
        return Key(name, tuple(values))

    def _text(self) -> str:
        if len(text := self._tokens.string().decode(self._codec, "replace")) > LONGEST_TEXT:
            raise Malformed(f"A text to search for may have at most {LONGEST_TEXT} characters")
        return text
