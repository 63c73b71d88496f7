"""Reads `value; name=parameter` fields such as Content-Type (RFC 2045 §5.1, RFC 2231)."""

from collections.abc import Iterator
from itertools import islice
from urllib.parse import unquote_to_bytes

from mailrig_contracts.patterns import regex
from mailrig_mail.charsets.decoding import decode_text, decode_undeclared
from mailrig_mail.defects import Defects
from mailrig_mail.headers.encoded_words import decode_words

# Far above any real file name, even one in RFC 2231 sections, and a bound on the work for each part.
_MAX_FIELD_BYTES = 8192
_MAX_PARAMETERS = 128

_COMMENT = rb"\([^()]*+\)"
_VALUE = regex(rb'(?:\s|%b)*+"?([^\s;,("/]*+(?:\s*+/\s*+[^\s;,("]*+)?)' % _COMMENT)
# A quote closes the string only where the parameter could end: senders leave inner ones unescaped.
_QUOTED = rb'"((?:[^"\\]++|\\.|"(?!\s*+(?:[;(,]|\Z|[\w*-]++=)))*+)"'
# An unquoted value may hold spaces, so it runs to the semicolon, or to a parameter that lacks one.
_UNQUOTED = rb"((?:[^;\s]++|\s++(?!(?i:charset|format|boundary|name|filename)\*?=))*+)"
_PARAMETER = regex(rb"(?<![\w*.-])([\w*.-]++)\s*+=\s*+(?:%b|%b)" % (_QUOTED, _UNQUOTED))
_TRAILING_COMMENT = regex(rb"\s%b\Z" % _COMMENT)
# Only these two, so that the backslashes of a Windows path survive.
_QUOTED_PAIR = regex(rb'\\(["\\])')
_SECTION = regex(r"([^*]+)\*(?:(\d{1,4})(\*)?)?")


def written_parameters(field: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each name as it was written, and its value without quotes."""
    for match in islice(_PARAMETER.finditer(field, 0, _MAX_FIELD_BYTES), _MAX_PARAMETERS):
        name, quoted, unquoted = match.groups()
        if quoted is None:
            value = unquoted.strip(b'" \t')
            # In a file name, "(1)" is no comment.
            if value.endswith(b")") and b"name" not in name.lower():
                value = _TRAILING_COMMENT.sub(b"", value).rstrip()
        else:
            value = _QUOTED_PAIR.sub(rb"\1", quoted) if b"\\" in quoted else quoted
        yield name, value


class Parameters:
    """A field's lower-case `value`, and its parameters by lower-case name."""

    __slots__ = ("_plain", "_sections", "value")

    def __init__(self, field: bytes | None) -> None:
        self.value = ""
        self._plain: dict[str, bytes] = {}
        self._sections: dict[str, dict[int, tuple[bytes, bool]]] = {}
        if not field:
            return
        if (match := _VALUE.match(field, 0, _MAX_FIELD_BYTES)) and b"=" not in match[1]:
            self.value = b"".join(match[1].split()).decode("ascii", "replace").lower()
        if b"=" in field:
            for name, value in written_parameters(field):
                self._add(name.decode("ascii").lower(), value)

    @property
    def names(self) -> list[str]:
        return list(self._plain | self._sections)

    def raw(self, name: str) -> bytes | None:
        """A parameter's bytes, for one that is compared rather than shown."""
        return self._join_sections(name)[0] if name in self._sections else self._plain.get(name)

    def token(self, name: str) -> str:
        """A parameter that is a keyword, in lower case; empty if it is missing."""
        return (self.raw(name) or b"").decode("ascii", "replace").strip("' \t").lower()

    def text(self, name: str, likely_codec: str | None, defects: Defects) -> str:
        """A parameter as text; empty if it is missing. The RFC 2231 form wins over the plain one."""
        data, charset = self._join_sections(name)
        if data and charset:
            return decode_text(data, charset, defects)
        # RFC 2047 §5 forbids encoded words here, yet most mail programs write them.
        return decode_words(decode_undeclared(data or self._plain.get(name, b""), likely_codec), defects)

    def _add(self, name: str, value: bytes) -> None:
        if "*" in name and (section := _SECTION.fullmatch(name)):
            base, number, star = section.groups()
            is_encoded = number is None or star is not None
            self._sections.setdefault(base, {}).setdefault(int(number or 0), (value, is_encoded))
        else:
            self._plain.setdefault(name, value)

    def _join_sections(self, name: str) -> tuple[bytes, str]:
        """RFC 2231 §3 and §4.1: the sections in order, and the charset that the first one names."""
        pieces: list[bytes] = []
        charset = b""
        for _, (value, is_encoded) in sorted(self._sections.get(name, {}).items()):
            if is_encoded and not pieces and value.count(b"'") >= 2:
                charset, _language, value = value.split(b"'", 2)
            pieces.append(value if is_encoded else value.replace(b"%", b"%25"))
        return unquote_to_bytes(b"".join(pieces)), charset.decode("ascii", "replace")
