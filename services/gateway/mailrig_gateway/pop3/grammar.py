"""POP3's commands, and a message as a reply of several lines (RFC 1939 §3)."""

from collections.abc import Iterator

from mailrig_contracts.limits import KIB
from mailrig_core.errors import Refusal
from mailrig_mail.imap.entities import bare_entity

_PIECE_BYTES = 256 * KIB
_MOST_DIGITS = 18


def read_command(line: bytes) -> tuple[str, bytes]:
    """The keyword in upper case, and the rest, whose spaces a password may need (§7)."""
    keyword, _, rest = line.partition(b" ")
    return keyword.upper().decode("ascii", "replace"), rest


def read_numbers(arguments: bytes, count: int) -> list[int]:
    words = arguments.split()
    if len(words) != count or not all(each.isdigit() and len(each) <= _MOST_DIGITS for each in words):
        raise Refusal("This command takes a message's number" + " and a number of lines" * (count == 2))
    return [int(each) for each in words]


def end_of_top(raw: bytes, lines: int) -> int:
    """Where the header, its blank line and so many lines of the body end."""
    end = bare_entity(raw, 0, len(raw)).body_start
    while end < len(raw) and (within := raw.count(b"\n", end, end + _PIECE_BYTES)) < lines:
        end, lines = end + _PIECE_BYTES, lines - within
    for _ in range(lines if end < len(raw) else 0):
        end = raw.index(b"\n", end) + 1
    return min(end, len(raw))


def stuffed(raw: bytes, end: int) -> Iterator[bytes]:
    """With the closing line. A dot is doubled after a bare LF too, since many clients end a line there."""
    for start in range(0, end, _PIECE_BYTES):
        piece = raw[start : min(start + _PIECE_BYTES, end)]
        if piece.startswith(b".") and (start == 0 or raw[start - 1 : start] == b"\n"):
            yield b"."
        yield piece.replace(b"\n.", b"\n..")
    yield b".\r\n" if not end or raw.endswith(b"\r\n", 0, end) else b"\r\n.\r\n"
