"""Where each part of a message stands in its bytes (RFC 2046 §5).

Unlike `mime.parts`, this goes into enclosed messages, and never guesses at a boundary or a header's end.
"""

from typing import Literal, NamedTuple

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.headers.parameters import Parameters
from mailrig_mail.imap.fields import Fields
from mailrig_mail.mime.multipart import split_multipart

_BLANK_LINE = regex(rb"\r*+\n")
_HEADER_END = regex(rb"\n\r*+\n")
# Each level of nesting takes a few frames of Python's stack, whatever the setting says.
_DEEPEST = 100


class Entity(NamedTuple):
    """A message or a part. Its header, with the blank line, runs from `start` to `body_start`."""

    start: int
    body_start: int
    end: int
    kind: Literal["single", "multipart", "message", "opaque"] = "single"
    """An opaque one has more inside than the limits allow."""
    children: tuple["Entity", ...] = ()
    """A multipart has at least one, and a message exactly one."""

    def fields(self, raw: bytes, limits: StructureLimits) -> Fields:
        return Fields(raw[self.start : min(self.body_start, self.start + limits.max_header_bytes)])


def read_entities(raw: bytes, limits: StructureLimits) -> Entity:
    """Never raises."""
    return _Reader(raw, limits).read(0, len(raw), "text/plain", 0)


def bare_entity(raw: bytes, start: int, end: int) -> Entity:
    """Without a look at what is inside."""
    blank = _BLANK_LINE.match(raw, start, end) or _HEADER_END.search(raw, start, end)
    return Entity(start, blank.end() if blank else end, end)


def count_entities(entity: Entity) -> int:
    return 1 + sum(map(count_entities, entity.children))


class _Reader:
    def __init__(self, raw: bytes, limits: StructureLimits) -> None:
        self._raw = raw
        self._limits = limits
        self._parts_left = limits.max_mime_parts

    def read(self, start: int, end: int, default_type: str, depth: int) -> Entity:
        entity = bare_entity(self._raw, start, end)
        declared = entity.fields(self._raw, self._limits).first(b"content-type")
        content_type = Parameters(declared)
        media_type = default_type if declared is None else content_type.value
        if media_type != "message/rfc822" and not media_type.startswith("multipart/"):
            return entity
        if depth >= min(self._limits.max_mime_depth, _DEEPEST) or self._parts_left <= 0:
            return entity._replace(kind="opaque")
        if media_type == "message/rfc822":
            self._parts_left -= 1
            enclosed = self.read(entity.body_start, end, "text/plain", depth + 1)
            return entity._replace(kind="message", children=(enclosed,))
        boundary = (content_type.raw("boundary") or b"").rstrip()
        spans = split_multipart(self._raw, (entity.body_start, end), boundary, self._parts_left, Defects())
        self._parts_left -= len(spans)
        # RFC 2046 §5.1.5
        inner_type = "message/rfc822" if media_type == "multipart/digest" else "text/plain"
        children = tuple(self.read(*span, inner_type, depth + 1) for span in spans)
        # IMAP's grammar has no multipart without parts.
        return entity._replace(kind="multipart", children=children or (Entity(end, end, end),))
