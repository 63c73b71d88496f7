"""Finds fields in a header as it was written (RFC 5322 §2.2)."""

import re
from functools import cache

from mailrig_contracts.patterns import regex

_REST = rb"[ \t]*+:(.*+(?:\n[ \t].*+)*+\n?)"
_ANY_FIELD = regex(rb"^([!-9;-~]++)%b" % _REST, re.MULTILINE)
# Only from the start of a run of CRs, or else a long run would be read once for each of them.
_FOLD = regex(rb"(?<!\r)\r*+\n[ \t]?")
_LAST_BLANK_LINE = regex(rb"^\r*+\n\Z", re.MULTILINE)


@cache
def _named(name: bytes) -> re.Pattern[bytes]:
    """Only for the names that this package itself asks for."""
    return regex(rb"^%b%b" % (re.escape(name), _REST), re.MULTILINE | re.IGNORECASE)


class Fields:
    def __init__(self, header: bytes) -> None:
        self._header = header
        self._lowered = header.lower()

    def first(self, name: bytes) -> bytes | None:
        """Unfolded. The name is given in lower case."""
        found = _named(name).search(self._header) if name in self._lowered else None
        return _unfold(found[1]) if found else None

    def every(self, name: bytes) -> list[bytes]:
        return list(map(_unfold, _named(name).findall(self._header))) if name in self._lowered else []


def select_fields(header: bytes, names: tuple[bytes, ...], is_inverted: bool) -> bytes:
    """HEADER.FIELDS and HEADER.FIELDS.NOT. The blank line follows, if there is one (RFC 3501 §6.4.5)."""
    wanted = {each.lower() for each in names}
    if is_inverted:
        return _ANY_FIELD.sub(lambda found: b"" if found[1].lower() in wanted else found[0], header)
    blank = _LAST_BLANK_LINE.search(header)
    chosen = (found[0] for found in _ANY_FIELD.finditer(header) if found[1].lower() in wanted)
    return b"".join([*chosen, blank[0] if blank else b""])


def _unfold(value: bytes) -> bytes:
    return _FOLD.sub(b" ", value).strip(b" \t\r")
