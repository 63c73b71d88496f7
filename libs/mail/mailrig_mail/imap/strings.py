"""IMAP's strings and lists, as a server writes them (RFC 3501 §4.3 to §4.5)."""

from collections.abc import Iterable

from mailrig_contracts.patterns import regex

NIL = b"NIL"
# Quotes and backslashes could be escaped, but clients get a literal right more often.
_QUOTABLE = regex(rb"[ !#-\[\]-~]{0,1000}")


def string(value: bytes | None) -> bytes:
    if value is None:
        return NIL
    if _QUOTABLE.fullmatch(value):
        return b'"%b"' % value
    value = value.replace(b"\0", b"")
    return b"{%d}\r\n%b" % (len(value), value)


def parenthesized(items: Iterable[bytes], separator: bytes = b" ") -> bytes:
    """NIL if there are none."""
    joined = separator.join(items)
    return b"(%b)" % joined if joined else NIL
