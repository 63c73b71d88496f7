"""A whole command: its tag, its name and its arguments (§6)."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mailrig_contracts.patterns import regex
from mailrig_gateway.imap.grammar.fetching import read_items
from mailrig_gateway.imap.grammar.searching import read_keys
from mailrig_gateway.imap.grammar.tokens import Malformed, Tokens

_TAG = regex(rb'[^\0- \x7f-\xff(){%*"\\+]{1,100}(?= |\Z)')
_ANNOUNCEMENT = regex(rb"\{(\d{1,20})(\+?)\}\Z")
_APPEND = regex(rb"\S+ +APPEND ", re.IGNORECASE)
_STORE_ITEM = regex(rb"([+-]?)FLAGS(\.SILENT)?", re.IGNORECASE)
_DATE_TIME = regex(rb'"[ \d]?\d-[A-Za-z]{3}-\d{4} \d\d:\d\d:\d\d [+-]\d{4}" +')
_STATUS_ITEMS = ("MESSAGES", "RECENT", "UIDNEXT", "UIDVALIDITY", "UNSEEN")


class Announcement(NamedTuple):
    size: int
    is_waiting: bool
    """The client sends the literal only when it is told to, unlike with LITERAL+ (RFC 7888)."""


class Command(NamedTuple):
    name: str
    """In upper case. A UID form has both words."""
    arguments: tuple[Any, ...] | None
    """None for a command that is not known here."""


class Change(NamedTuple):
    sign: str
    """`+`, `-`, or empty to replace."""
    flags: tuple[str, ...]
    is_silent: bool


def tag_of(line: bytes) -> bytes:
    """`*` if it has none."""
    return found[0] if (found := _TAG.match(line)) else b"*"


def is_append(line: bytes) -> bool:
    return bool(_APPEND.match(line))


def announced(line: bytes) -> Announcement | None:
    found = _ANNOUNCEMENT.search(line, max(0, len(line) - 30))
    return Announcement(int(found[1]), not found[2]) if found else None


def read_command(lines: Sequence[bytes], literals: Sequence[bytes]) -> Command:
    """Raises `Malformed` or `UnknownCharset`."""
    tokens = Tokens(lines, literals)
    tokens.need(_TAG, "a tag")
    tokens.space()
    if (name := tokens.atom().upper()) == "UID":
        tokens.space()
        name = f"UID {tokens.atom().upper()}"
    if name not in _ARGUMENTS:
        return Command(name, None)
    arguments = []
    for read in _ARGUMENTS[name]:
        tokens.space()
        arguments.append(read(tokens))
    tokens.end()
    return Command(name, tuple(arguments))


def _mechanism(tokens: Tokens) -> tuple[bytes, bytes | None]:
    """With its initial response, if any (RFC 4959)."""
    return tokens.atom().encode(), tokens.string() if tokens.has_more() else None


def _status_items(tokens: Tokens) -> tuple[str, ...]:
    items = tuple(dict.fromkeys(each.upper() for each in tokens.listed(tokens.atom)))
    if not set(items) <= set(_STATUS_ITEMS):
        raise Malformed(f"The items of STATUS are {', '.join(_STATUS_ITEMS)}")
    return items


def _change(tokens: Tokens) -> Change:
    item = tokens.need(_STORE_ITEM, "FLAGS, +FLAGS or -FLAGS")
    tokens.space()
    flags = tokens.listed(tokens.flag, True) if tokens.is_at(b"(") else tokens.several(tokens.flag)
    return Change(item[1].decode(), flags, bool(item[2]))


def _message(tokens: Tokens) -> tuple[tuple[str, ...], bytes]:
    """Its flags and its bytes. A date is passed over."""
    flags: tuple[str, ...] = ()
    if tokens.is_at(b"("):
        flags = tokens.listed(tokens.flag, True)
        tokens.space()
    tokens.match(_DATE_TIME)
    if (raw := tokens.literal()) is None:
        raise tokens.expected("a message as a literal")
    return flags, raw


def _identity(tokens: Tokens) -> None:
    """RFC 2971"""
    if tokens.is_at(b"("):
        tokens.listed(tokens.string, True)
    else:
        tokens.atom()


_ARGUMENTS: dict[str, tuple[Callable[[Tokens], object], ...]] = {
    **dict.fromkeys(("CAPABILITY", "NOOP", "LOGOUT", "STARTTLS", "NAMESPACE", "IDLE"), ()),
    **dict.fromkeys(("CHECK", "CLOSE", "UNSELECT", "EXPUNGE"), ()),
    **dict.fromkeys(("SELECT", "EXAMINE", "SUBSCRIBE"), (Tokens.string,)),
    **dict.fromkeys(("LOGIN", "LIST", "LSUB"), (Tokens.string, Tokens.string)),
    **dict.fromkeys(("FETCH", "UID FETCH"), (Tokens.ranges, read_items)),
    **dict.fromkeys(("STORE", "UID STORE"), (Tokens.ranges, _change)),
    **dict.fromkeys(("SEARCH", "UID SEARCH"), (read_keys,)),
    "UID EXPUNGE": (Tokens.ranges,),
    "AUTHENTICATE": (_mechanism,),
    "ID": (_identity,),
    "STATUS": (Tokens.string, _status_items),
    "APPEND": (Tokens.string, _message),
}
