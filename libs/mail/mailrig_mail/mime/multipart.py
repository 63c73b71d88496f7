"""Cuts a multipart's body at its boundary (RFC 2046 §5.1.1)."""

import re
from collections.abc import Iterator

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects, quote

Span = tuple[int, int]

# RFC 2046 allows 70, which senders overstep; this is what fits on a line.
_MAX_BOUNDARY_BYTES = 996
_GUESS_WITHIN_BYTES = 16 * 1024
_AFTER_BOUNDARY = regex(rb"(--)?[ \t]*+(\r*+)(?=\n|\Z)")
_LIKELY_DELIMITER = regex(rb"\n--(\S.*+)\n(?i:content-)")


def split_multipart(source: bytes, body: Span, boundary: bytes, most: int, defects: Defects) -> list[Span]:
    """The spans of the first `most` parts. The body must follow a line end in `source`."""
    if not 0 < len(boundary) <= _MAX_BOUNDARY_BYTES:
        return []
    spans: list[Span] = []
    start, line_end = None, b""
    for line_feed, tail in _delimiters(source, body, b"\n--" + boundary):
        if start is not None:
            # The line end before a delimiter belongs to the delimiter, not to the part.
            end = line_feed - len(line_end) if source.endswith(line_end, start, line_feed) else line_feed
            spans.append((min(start, end), end))
        if tail[1] or len(spans) == most:
            return spans
        start, line_end = tail.end() + 1, tail[2]
    if start is not None:
        defects.note(f"The closing boundary {quote('--' + boundary.decode('latin-1') + '--')} is missing.")
        if source[start : body[1]].strip():
            spans.append((start, body[1]))
    return spans


def guess_boundary(source: bytes, body: Span) -> bytes:
    """The boundary that a body seems to use, or nothing."""
    start, end = body
    match = _LIKELY_DELIMITER.search(source, max(0, start - 1), min(end, start + _GUESS_WITHIN_BYTES))
    return match[1].rstrip() if match else b""


def _delimiters(source: bytes, body: Span, opening: bytes) -> Iterator[tuple[int, re.Match[bytes]]]:
    """Where each delimiter's leading LF stands, and the rest of its line."""
    at, end = max(0, body[0] - 1), body[1]
    exact: re.Pattern[bytes] | None = None
    while (at := source.find(opening, at, end)) >= 0:
        if tail := _AFTER_BOUNDARY.match(source, at + len(opening), end):
            yield at, tail
            at = tail.end()
            continue
        # A line that only starts like the delimiter. There may be millions, so it pays to compile.
        exact = exact or regex(re.escape(opening) + _AFTER_BOUNDARY.pattern)
        if not (match := exact.search(source, at, end)):
            return
        at = match.start()
