"""What a FETCH asks for (§6.4.5)."""

import re
from typing import NamedTuple

from mailrig_contracts.patterns import regex
from mailrig_gateway.imap.grammar.tokens import Malformed, Tokens
from mailrig_mail.imap.sections import Section
from mailrig_mail.imap.strings import string

MOST_ITEMS = 100
MOST_FIELD_NAMES = 200
_NAME = regex(rb"[A-Za-z0-9.-]+")
_PATH = regex(rb"[1-9]\d{0,8}(?:\.[1-9]\d{0,8}){0,200}")
_PIECE = regex(rb"HEADER\.FIELDS\.NOT|HEADER\.FIELDS|HEADER|TEXT|MIME", re.IGNORECASE)
_PARTIAL = regex(rb"<(\d{1,10})\.([1-9]\d{0,9})>")
_FIELD_NAME = regex(rb"[!#-9;-\[\]-~]{1,200}")  # RFC 5322 §3.6.8, less what would need escaping
_PLAIN_NAME = regex(rb"[A-Za-z0-9_.-]+")


class Item(NamedTuple):
    name: bytes
    """As the response has it."""
    section: Section | None = None
    span: slice = slice(None)
    marks_as_seen: bool = False


_SIMPLE = {
    **{name: Item(name) for name in (b"FLAGS", b"UID", b"INTERNALDATE", b"RFC822.SIZE")},
    **{name: Item(name) for name in (b"ENVELOPE", b"BODY", b"BODYSTRUCTURE")},
    b"RFC822": Item(b"RFC822", Section(), marks_as_seen=True),
    b"RFC822.HEADER": Item(b"RFC822.HEADER", Section(piece="HEADER")),
    b"RFC822.TEXT": Item(b"RFC822.TEXT", Section(piece="TEXT"), marks_as_seen=True),
}
_FAST = (b"FLAGS", b"INTERNALDATE", b"RFC822.SIZE")
_MACROS = {b"FAST": _FAST, b"ALL": (*_FAST, b"ENVELOPE"), b"FULL": (*_FAST, b"ENVELOPE", b"BODY")}


def read_items(tokens: Tokens) -> tuple[Item, ...]:
    groups = tokens.listed(lambda: _items(tokens)) if tokens.is_at(b"(") else (_items(tokens),)
    if len(groups) > MOST_ITEMS:
        raise Malformed(f"A FETCH may ask for at most {MOST_ITEMS} items")
    return tuple(item for group in groups for item in group)


def _items(tokens: Tokens) -> list[Item]:
    name = tokens.need(_NAME, "an item to fetch")[0].upper()
    if name in (b"BODY", b"BODY.PEEK") and tokens.take(b"["):
        section = _section(tokens)
        tokens.expect(b"]")
        echo, span = b"BODY[%b]" % _written(section), slice(None)
        if partial := tokens.match(_PARTIAL):
            start = int(partial[1])
            echo, span = b"%b<%d>" % (echo, start), slice(start, start + int(partial[2]))
        return [Item(echo, section, span, marks_as_seen=name == b"BODY")]
    if name not in _SIMPLE and name not in _MACROS:
        raise Malformed(f"{name[:40].decode()} is no item of IMAP4rev1")
    return [_SIMPLE[each] for each in _MACROS.get(name, (name,))]


def _section(tokens: Tokens) -> Section:
    found = tokens.match(_PATH)
    path = tuple(map(int, found[0].split(b"."))) if found else ()
    if tokens.is_at(b"]"):
        return Section(path)
    if path:
        tokens.expect(b".")
    piece = tokens.need(_PIECE, "HEADER, TEXT or MIME")[0].upper().decode()
    if piece == "MIME" and not path:
        raise Malformed("MIME needs the number of a part before it")
    if not piece.startswith("HEADER.FIELDS"):
        return Section(path, piece)
    tokens.space()
    names = tokens.listed(tokens.string)
    if len(names) > MOST_FIELD_NAMES or not all(map(_FIELD_NAME.fullmatch, names)):
        raise Malformed(f"Name up to {MOST_FIELD_NAMES} header fields, without their colons")
    return Section(path, piece, tuple(each.upper() for each in names))


def _written(section: Section) -> bytes:
    text = ".".join(filter(None, [*map(str, section.path), section.piece])).encode()
    names = b" ".join(each if _PLAIN_NAME.fullmatch(each) else string(each) for each in section.names)
    return b"%b (%b)" % (text, names) if names else text
