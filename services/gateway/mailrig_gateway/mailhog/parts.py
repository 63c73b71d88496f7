"""A message cut up as MailHog does it, with nothing decoded. Workers import this, so it imports little.

Suites pick parts by their index, so the text before the first boundary and the `--` after the last count as
parts, as they do there.
"""

from typing import Any, NamedTuple

from pydantic_core import to_json

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_core.emails.parses import Parse
from mailrig_mail.headers.block import split_headers
from mailrig_mail.headers.parameters import Parameters

_BLANK_LINE = regex(rb"\n\r?\n")


class Cut(NamedTuple):
    headers: dict[str, list[str]]
    size: int
    body: bytes
    """As JSON, like the next two."""
    mime: bytes
    data: bytes


class _Cutter:
    def __init__(self, limits: StructureLimits) -> None:
        self._limits = limits
        self._pieces_left = 3 * limits.max_mime_parts
        # A nested body is written once for each multipart around it.
        self._bytes_left = 0

    def whole(self, data: bytes) -> dict[str, Any]:
        self._bytes_left = 4 * len(data)
        return self._content(data, 0)

    def _content(self, data: bytes, depth: int) -> dict[str, Any]:
        headers: dict[str, list[str]] = {}
        body, mime = data, None
        if depth == 0 or _BLANK_LINE.search(data):
            block = split_headers(data, 0, len(data), self._limits.max_header_bytes)
            for field in block.fields():
                written = field.raw.partition(b":")[2].removeprefix(b" ").translate(None, b"\r\n")
                headers.setdefault(field.name, []).append(_text(written))
            body = data[block.body_start :]
            content_type = Parameters(block.get(b"content-type"))
            if content_type.value.startswith("multipart/"):
                mime = {"Parts": self._parts(body, content_type.raw("boundary") or b"", depth + 1)}
        return {"Headers": headers, "Body": _text(body), "Size": len(data), "MIME": mime}

    def _parts(self, body: bytes, boundary: bytes, depth: int) -> list[dict[str, Any]]:
        self._bytes_left -= len(body)
        if (
            not boundary
            or depth > self._limits.max_mime_depth
            or min(self._pieces_left, self._bytes_left) < 0
        ):
            return []
        pieces = body.split(b"--" + boundary, self._pieces_left)
        self._pieces_left -= len(pieces)
        return [self._content(each.strip(b"\r\n"), depth) for each in pieces if each]


def _text(data: bytes) -> str:
    return data.decode(errors="replace")


def _read(raw: bytes, limits: StructureLimits) -> Cut:
    # MailHog takes the last line end for a part of the closing dot.
    data = raw.removesuffix(b"\r\n")
    whole = _Cutter(limits).whole(data)
    return Cut(whole["Headers"], len(data), *map(to_json, (whole["Body"], whole["MIME"], _text(data))))


def _weigh(cut: Cut) -> int:
    return len(cut.body) + len(cut.mime) + 2 * len(cut.data)


CUT = Parse("mailhog", _read, _weigh, hides_bcc=True)
