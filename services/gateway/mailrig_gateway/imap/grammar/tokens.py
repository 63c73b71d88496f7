"""Atoms, strings, numbers, sets and dates (§4)."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import TypeVar

from mailrig_contracts.patterns import regex

T = TypeVar("T")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
LARGEST_NUMBER = 2**32 - 1
MOST_LISTED = 1000
MOST_RANGES = 150_000
LAST = 0
"""In a set, it stands for `*`."""
Ranges = tuple[tuple[int, int], ...]

_ATOM = regex(rb'[^\0- \x7f-\xff(){%*"\\\]]+')
# Wider than §9, since clients leave a user name or a password unquoted.
_BARE_STRING = regex(rb'[^\0- \x7f(){"]+')
_QUOTED = regex(rb'"((?:[^"\\\r]++|\\.)*+)"')
_QUOTED_PAIR = regex(rb"\\(.)")
_LITERAL = regex(rb"~?\{\d{1,20}\+?\}\Z")
_NUMBER = regex(rb"\d{1,10}(?!\d)")
_SET = regex(rb"[\d*][\d*:,]*")
_RANGE = rb"(?:[1-9]\d{0,9}|\*)(?::(?:[1-9]\d{0,9}|\*))?"
_WHOLE_SET = regex(rb"%b(?:,%b)*+" % (_RANGE, _RANGE))
_DATE = regex(rb" ?(\d\d?)-([A-Za-z]{3})-(\d{4})")
_SPACES = regex(rb" +")


class Malformed(Exception):
    """The command breaks the grammar, and gets BAD."""


class Tokens:
    """A command is its lines, each but the last of which ends by announcing a literal (§4.3)."""

    def __init__(self, lines: Sequence[bytes], literals: Sequence[bytes] = ()) -> None:
        self._lines, self._literals = lines, literals
        self._line = self._at = self._ranges = 0

    def match(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        if found := pattern.match(self._lines[self._line], self._at):
            self._at = found.end()
        return found

    def need(self, pattern: re.Pattern[bytes], what: str) -> re.Match[bytes]:
        if not (found := self.match(pattern)):
            raise self.expected(what)
        return found

    def expected(self, what: str) -> Malformed:
        """It never quotes the command, which may hold a password."""
        return Malformed(f"Expected {what} at byte {self._at + 1} of the line")

    def is_at(self, start: bytes) -> bool:
        return self._lines[self._line].startswith(start, self._at)

    def take(self, text: bytes) -> bool:
        if is_there := self.is_at(text):
            self._at += len(text)
        return is_there

    def expect(self, text: bytes) -> None:
        if not self.take(text):
            raise self.expected(text.decode())

    def space(self) -> None:
        self.need(_SPACES, "a space and more")

    def has_more(self) -> bool:
        """Passes over the spaces before whatever follows in the command or the list."""
        has_space = self.match(_SPACES)
        return bool(has_space) and self._at < len(self._lines[self._line]) and not self.is_at(b")")

    def end(self) -> None:
        self.match(_SPACES)
        if self._at < len(self._lines[self._line]):
            raise self.expected("the end of the command")

    def atom(self) -> str:
        return self.need(_ATOM, "a word")[0].decode()

    def number(self) -> int:
        return int(self.need(_NUMBER, "a number")[0])

    def literal(self) -> bytes | None:
        if self._line == len(self._literals) or not self.match(_LITERAL):
            return None
        self._line, self._at = self._line + 1, 0
        return self._literals[self._line - 1]

    def string(self) -> bytes:
        """An astring."""
        if quoted := self.match(_QUOTED):
            return _QUOTED_PAIR.sub(rb"\1", quoted[1])
        literal = self.literal()
        return self.need(_BARE_STRING, "a string")[0] if literal is None else literal

    def flag(self) -> str:
        return ("\\" if self.take(b"\\") else "") + self.atom()

    def several(self, read: Callable[[], T]) -> tuple[T, ...]:
        items = [read()]
        while self.has_more():
            if len(items) == MOST_LISTED:
                raise Malformed(f"A list may have at most {MOST_LISTED} items")
            items.append(read())
        return tuple(items)

    def listed(self, read: Callable[[], T], may_be_empty: bool = False) -> tuple[T, ...]:
        self.expect(b"(")
        self.match(_SPACES)
        items = () if may_be_empty and self.is_at(b")") else self.several(read)
        self.expect(b")")
        return items

    def ranges_if_any(self) -> Ranges | None:
        if not (written := self.match(_SET)):
            return None
        self._ranges += written[0].count(b",") + 1
        if self._ranges > MOST_RANGES:
            raise Malformed(f"A command may name at most {MOST_RANGES} messages or ranges")
        if not _WHOLE_SET.fullmatch(written[0]):
            raise Malformed("A set of messages has the form 1,3:5,7:*, and counts from 1")
        parts = (each.partition(b":") for each in written[0].replace(b"*", b"%d" % LAST).split(b","))
        return tuple((int(first), int(last or first)) for first, _, last in parts)

    def ranges(self) -> Ranges:
        if not (ranges := self.ranges_if_any()):
            raise self.expected("a set of messages")
        return ranges

    def day(self) -> date:
        try:
            if found := _DATE.fullmatch(self.string()):
                return date(int(found[3]), MONTHS.index(found[2].decode().title()) + 1, int(found[1]))
        except ValueError:
            pass
        raise Malformed("A date has the form 8-Mar-2026")
