"""Flags are an email's marks, and keywords are its tags (§2.3.2)."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from mailrig_contracts.patterns import regex
from mailrig_core.emails.rosters import MARKS
from mailrig_core.emails.tags import checked_tags
from mailrig_gateway.imap.refusals import No

FLAG_OF_MARK = {mark: "\\Seen" if mark == "read" else f"\\{mark.title()}" for mark in MARKS}
MARK_OF_FLAG = {flag.lower(): mark for mark, flag in FLAG_OF_MARK.items()}
# A keyword is an atom, so the other bytes of a tag are written as `=20`. Clients take NIL for nothing.
_UNFIT = regex(rb'[\0- \x7f-\xff(){%*"\\\]]|=(?=[0-9A-F]{2})|\AN(?=IL\Z)', re.IGNORECASE)
_ESCAPE = regex(rb"=([0-9A-Fa-f]{2})")


class Flags(NamedTuple):
    marks: tuple[str, ...]
    tags: tuple[str, ...]

    @classmethod
    def of(cls, written: Iterable[str]) -> "Flags":
        """Raises a `Refusal` for one that cannot be kept."""
        marks, tags = set(), []
        for flag in written:
            if not flag.startswith("\\"):
                tags.append(tag_of(flag))
            elif flag.lower() in MARK_OF_FLAG:
                marks.add(MARK_OF_FLAG[flag.lower()])
            elif flag.lower() != "\\recent":
                raise No("CANNOT", f"The flags are {' '.join(FLAG_OF_MARK.values())}, and any keyword")
        return cls(tuple(filter(marks.__contains__, MARKS)), checked_tags(tags))

    def changed(self, sign: str, by: "Flags") -> "Flags":
        if not sign:
            return by
        if sign == "+":
            marks = (each for each in MARKS if each in self.marks or each in by.marks)
            return Flags(tuple(marks), checked_tags((*self.tags, *by.tags)) if by.tags else self.tags)
        unwanted = {each.lower() for each in by.tags}
        return Flags(
            tuple(each for each in self.marks if each not in by.marks),
            tuple(each for each in self.tags if each.lower() not in unwanted),
        )

    def written(self) -> bytes:
        return b" ".join([*(FLAG_OF_MARK[each].encode() for each in self.marks), *map(keyword_of, self.tags)])


def keyword_of(tag: str) -> bytes:
    return _UNFIT.sub(lambda found: b"=%02X" % found[0][0], tag.encode())


def tag_of(keyword: str) -> str:
    with suppress(UnicodeDecodeError):
        tag = _ESCAPE.sub(lambda found: bytes.fromhex(found[1].decode()), keyword.encode()).decode()
        if keyword_of(tag).lower() == keyword.lower().encode():
            return tag
    return keyword
