"""An address field as ENVELOPE has it (RFC 3501 §7.4.2): with its groups, and its words still encoded."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mailrig_contracts.patterns import regex

_QUOTED = rb'"(?:[^"\\]++|\\.)*+"'
_COMMENT = rb"\((?:[^()\\]++|\\.|\((?:[^()\\]++|\\.)*+\))*+\)"
_TOKEN = regex(
    rb"""(?P<space>\s++) | (?P<quoted>%b) | (?P<comment>%b) | (?P<angle><(?:[^<>"]++|%b)*+>?)
    | (?P<separator>[,;:]) | (?P<word>\[[^\[\]\s]*+\]|[^\s"(,:;<>\[]++|[\[>]) | (?P<unclosed>.)"""
    % (_QUOTED, _COMMENT, _QUOTED),
    re.VERBOSE | re.DOTALL,
)
_QUOTED_PAIR = regex(rb"\\(.)", re.DOTALL)
_ROUTE = regex(rb"\s*+(@[^:]*+):")
# A quote or a comment that never closes is searched to the end of the field, so only so many are tried.
_MOST_UNCLOSED = 10

_Token = tuple[str, bytes]


class Address(NamedTuple):
    """With no host it opens the group that `mailbox` names, or with neither it closes the group."""

    name: bytes | None = None
    route: bytes | None = None
    mailbox: bytes | None = None
    host: bytes | None = None


def read_addresses(value: bytes) -> Iterator[Address]:
    """RFC 5322 §3.4. What an address lacks is empty, since NIL would make it a group."""
    words: list[_Token] = []
    is_in_group = has_angle = False
    for kind, text in (*_tokens(value), ("separator", b";")):
        if kind == "angle":
            yield _in_angles(_phrase(words), text[1:].removesuffix(b">"))
            words, has_angle = [], True
        elif kind != "separator" or (text == b":" and is_in_group):
            words.append((kind, text))
        else:
            if text == b":":
                yield Address(mailbox=_phrase(words))
                is_in_group = True
            elif (bare := _bare(words)) and (bare.host or not has_angle):
                yield bare
            if text == b";" and is_in_group:
                yield Address()
                is_in_group = False
            words, has_angle = [], False


def _tokens(value: bytes) -> Iterator[_Token]:
    unclosed = 0
    for found in _TOKEN.finditer(value):
        if found.lastgroup != "unclosed":
            yield str(found.lastgroup), found[0]
        elif (unclosed := unclosed + 1) > _MOST_UNCLOSED:
            return


def _in_angles(name: bytes, inside: bytes) -> Address:
    route = _ROUTE.match(inside)
    tokens = list(_tokens(inside[route.end() :] if route else inside))
    return Address(name or None, b"".join(route[1].split()) if route else None, *_split(tokens))


def _bare(words: list[_Token]) -> Address | None:
    """`jo@example.com (Jo)`, or words with no address."""
    if not (phrase := _phrase(words)):
        return None
    comment = next((_plain(*each).strip() for each in reversed(words) if each[0] == "comment"), b"")
    if any(kind == "word" and b"@" in text for kind, text in words):
        return Address(comment or None, None, *_split(words))
    is_one_word = [kind for kind, _ in words if kind in ("word", "quoted")] == ["word"]
    return Address(comment or None, None, phrase, b"") if is_one_word else Address(phrase, None, b"", b"")


def _split(tokens: list[_Token]) -> tuple[bytes, bytes]:
    """The local part, without its quotes, and the domain."""
    kept = [each for each in tokens if each[0] not in ("space", "comment")]
    joined = b"".join(_plain(*each) for each in kept)
    if not any(kind == "word" and b"@" in text for kind, text in kept):
        return joined, b""
    local, _, host = joined.rpartition(b"@")
    return local, host


def _phrase(words: list[_Token]) -> bytes:
    spaced = (b" " if kind == "comment" else _plain(kind, text) for kind, text in words)
    return b" ".join(b"".join(spaced).split())


def _plain(kind: str, text: bytes) -> bytes:
    return _QUOTED_PAIR.sub(rb"\1", text[1:-1]) if kind in ("quoted", "comment") else text
