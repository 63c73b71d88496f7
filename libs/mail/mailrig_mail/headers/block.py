"""Finds a header block and splits it into fields, keeping every byte (RFC 5322 §2.2)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from mailrig_contracts.patterns import regex

# RFC 5322 §3.6.8, with the space before the colon of §4.5. A MIME delimiter and a URL can both
# look like a field, and are far likelier to open a body whose blank line was forgotten.
_NAME = rb"(?!--)[!-9;-~]++[ \t]*+:(?!//)"
_REST_OF_LINE = rb".*+\n?"
_WELL_FORMED = regex(rb"(?:%b%b(?:[ \t]%b)*+)*+" % (_NAME, _REST_OF_LINE, _REST_OF_LINE))
# Inside a block, any line that starts no field continues the last one, indented or not.
_VALUE = rb"%b(?:(?!%b).++\n?)*+" % (_REST_OF_LINE, _NAME)
_FIELD = regex(rb"^%b%b" % (_NAME, _VALUE), re.MULTILINE)
_AFTER_NAME = regex(rb"[ \t]*+:(%b)" % _VALUE)

_BLANK_LINE = regex(rb"\r*+\n")
_END_OF_PARAGRAPH = regex(rb"\n(?=\r*+\n|--)")
_FAMILIAR = (
    rb"(?i:from|to|cc|subject|date|reply-to|message-id|received|return-path|delivered-to"
    rb"|mime-version|dkim-signature|(?:content|x)-[\w-]++)[ \t]*+:"
)
_FAMILIAR_FIELD = regex(rb"\n%b" % _FAMILIAR)
# A byte-order mark, blank lines and an mbox separator (RFC 4155 §2), each optional.
_LEAD_IN = regex(rb"(?:\xef\xbb\xbf)?(?:\s*\n(?=>?From |%b))?(?:>?From (?![ \t]*+:).*+\n)?" % _FAMILIAR)
_LINES_END_IN_CR = regex(rb"[^\r\n]*+\r[^\r\n]*+\r(?!\r*+\n)")


@dataclass(frozen=True, slots=True)
class Field:
    """One header field. `raw` is all of it as written: name, folds and final line end."""

    name: str
    raw: bytes

    @property
    def value(self) -> bytes:
        return _unfold(self.raw.partition(b":")[2])


@dataclass(frozen=True, slots=True)
class HeaderBlock:
    """The fields of a message or part, and where they and its body start in the source."""

    raw: bytes
    start: int
    body_start: int
    # A line in the block is neither a field nor an indented continuation.
    has_stray_line: bool = False
    # The body follows the fields with no blank line between.
    runs_into_body: bool = False
    # The charsets that the message's texts declare. Looked up only for a block that is not UTF-8.
    text_charsets: tuple[str, ...] = ()
    _searchable: bytes = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_searchable", b"\n" + self.raw.lower())

    def fields(self) -> Iterator[Field]:
        for match in _FIELD.finditer(self.raw):
            raw = match[0]
            yield Field(raw[: raw.index(b":")].rstrip().decode("ascii"), raw)

    def get(self, name: bytes) -> bytes | None:
        """The unfolded value of the first field called `name`, which is given in lower case."""
        values = self._written(name, 1)
        return _unfold(values[0]) if values else None

    def get_all(self, name: bytes, limit: int | None = None) -> list[bytes]:
        """The unfolded values of the fields called `name`, which is given in lower case."""
        return [_unfold(value) for value in self._written(name, limit)]

    def repeats(self, name: bytes) -> bool:
        return self._searchable.count(b"\n" + name) > 1 and len(self._written(name, 2)) > 1

    def get_lines(self, name: bytes) -> list[bytes]:
        """What stands between the folds of the first field called `name`."""
        return [line for value in self._written(name, 1) for line in _lines(value)]

    def _written(self, name: bytes, limit: int | None) -> list[bytes]:
        values: list[bytes] = []
        needle, at = b"\n" + name, -1
        while len(values) != limit and (at := self._searchable.find(needle, at + 1)) >= 0:
            if match := _AFTER_NAME.match(self.raw, at + len(name)):
                values.append(match[1])
        return values


def split_message(raw: bytes, max_bytes: int | None = None) -> HeaderBlock:
    """The top header block, past any byte-order mark, blank lines or mbox `From ` line."""
    return split_headers(raw, _end_of(_LEAD_IN, raw, 0, len(raw)), len(raw), max_bytes)


def split_headers(source: bytes, start: int, end: int, max_bytes: int | None = None) -> HeaderBlock:
    """The header block that opens `source[start:end]`. Lines end in LF, CRLF or CR CR LF.

    A block over `max_bytes` is cut one byte past that, so its length gives it away.
    """
    stop = end if max_bytes is None else min(end, start + max_bytes + 1)
    fields_end = _end_of(_WELL_FORMED, source, start, stop)
    has_stray_line = False
    if fields_end < stop and not _BLANK_LINE.match(source, fields_end, end):
        paragraph = _END_OF_PARAGRAPH.search(source, fields_end, min(end, stop + 2))
        paragraph_end = min(paragraph.end(), stop) if paragraph else stop
        if has_stray_line := _header_goes_on(source, start, fields_end, paragraph_end):
            fields_end = paragraph_end
    blank = _BLANK_LINE.match(source, fields_end, end)
    return HeaderBlock(
        source[start:fields_end],
        start,
        blank.end() if blank else fields_end,
        has_stray_line,
        not blank and fields_end < stop,
    )


def restore_line_feeds(raw: bytes) -> bytes:
    """Makes a message whose lines end in a bare CR splittable. Every byte keeps its offset."""
    if not _LINES_END_IN_CR.match(raw):
        return raw
    return b"\r\n".join(piece.replace(b"\r", b"\n") for piece in raw.split(b"\r\n"))


def _header_goes_on(source: bytes, start: int, stray: int, end: int) -> bool:
    """Whether the line at `stray` is a broken fold, rather than the first line of the body."""
    if source.startswith(b"--", stray):
        return False
    if stray > start and (source.startswith(b"=?", stray) or source[start:stray].rstrip().endswith(b";")):
        return True
    # A part may have no header at all (RFC 2046 §5.1.1), whatever its text goes on to quote.
    is_bare_part = stray == start > 0
    return not is_bare_part and _FAMILIAR_FIELD.search(source, stray, end) is not None


def _end_of(optional: re.Pattern[bytes], source: bytes, start: int, end: int) -> int:
    match = optional.match(source, start, end)
    return match.end() if match else start


def _lines(value: bytes) -> list[bytes]:
    # A line that is not indented was cut from the last one at no white space.
    folds = value.translate(None, b"\r").replace(b"\n\t", b"\n ").split(b"\n ")
    return [line for fold in folds if (line := fold.translate(None, b"\n").strip(b" \t"))]


def _unfold(value: bytes) -> bytes:
    """A fold reads as one space (RFC 5322 §3.2.2), however the sender indented the next line."""
    if b"\n " in value or b"\n\t" in value:
        return b" ".join(_lines(value))
    return value.translate(None, b"\r\n").strip(b" \t")
