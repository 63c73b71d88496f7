"""A message's tree of MIME parts (RFC 2045, RFC 2046). Parts are spans: no body is copied."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice

from mailrig_contracts.limits import MIB, LimitExceeded, StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_mail.charsets.decoding import is_utf8
from mailrig_mail.charsets.labels import find_codec, meta_charset
from mailrig_mail.defects import Defects, quote
from mailrig_mail.headers.block import HeaderBlock, restore_line_feeds, split_headers, split_message
from mailrig_mail.headers.content_ids import read_content_id
from mailrig_mail.headers.parameters import Parameters
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.mime.multipart import Span, guess_boundary, split_multipart
from mailrig_mail.transfer import decode_transfer

_MEDIA_TYPE = regex(r"[a-z0-9][\w!#$&^.+-]{0,126}/[a-z0-9][\w!#$&^.+-]{0,126}", re.ASCII)  # RFC 6838 §4.2
_ENCODING_SPELLINGS = {"7-bit": "7bit", "8-bit": "8bit", "8bits": "8bit", "quoted": "quoted-printable"}
_CONTROLS = regex(r"[\x00-\x1f\x7f]")
_MAX_NAME_CHARS = 2048
# How much of a message is searched for the charset of its text, and how many of its texts.
_TEXT_WITHIN_BYTES, _FIRST_TEXTS = MIB, 4


@dataclass(frozen=True, slots=True, eq=False)
class Part:
    """A message or one of its parts. An enclosed message is a leaf: parse its `decode()` to go in."""

    source: bytes = field(repr=False)
    headers: HeaderBlock
    end: int
    # In lower case, with the default of RFC 2045 §5.2 where the field is missing or invalid.
    media_type: str
    content_type: Parameters
    disposition: Parameters
    transfer_encoding: str
    children: tuple["Part", ...] = ()

    @property
    def body(self) -> bytes:
        """The body as it was sent, still in its transfer encoding."""
        return self.source[self.headers.body_start : self.end]

    @property
    def content_id(self) -> str | None:
        """RFC 2045 §7, without the angle brackets."""
        if not (lines := self.headers.get_lines(b"content-id")):
            return None
        codec = legacy_codec(self.headers)
        return read_content_id([header_text(line, codec) for line in lines])

    def decode(self, defects: Defects) -> bytes:
        return decode_transfer(self.body, self.transfer_encoding, defects)

    def charset(self, decoded: bytes) -> str:
        """The label that the part declares, or else its HTML does; empty if there is none."""
        label = self.content_type.token("charset")
        if self.media_type == "text/html" and find_codec(label) in (None, "ascii"):
            return meta_charset(decoded) or label
        return label

    def filename(self, defects: Defects) -> str | None:
        """RFC 2183 §2.3, or else the older `name`. It is the sender's text: never use it as a path."""
        codec = legacy_codec(self.headers)
        name = self.disposition.text("filename", codec, defects) or self.content_type.text(
            "name", codec, defects
        )
        return _CONTROLS.sub("", name[:_MAX_NAME_CHARS]).strip(" ") or None

    def leaves(self) -> Iterator["Part"]:
        """The parts that hold content, in order."""
        pending = [self]
        while pending:
            part = pending.pop()
            pending += reversed(part.children)
            if not part.children:
                yield part


@dataclass(frozen=True, slots=True)
class Message:
    root: Part
    # The first limit that was passed. The tree then holds what could be read within it.
    exceeded: LimitExceeded | None


def parse_message(raw: bytes, limits: StructureLimits, defects: Defects) -> Message:
    """Never raises: damage is noted in `defects`, and a passed limit in the result."""
    source = restore_line_feeds(raw)
    parser = _Parser(limits, defects, partial(_text_charsets, source))
    return Message(parser.read_message(source), parser.exceeded)


def top_headers(raw: bytes) -> HeaderBlock:
    """The root's header block. The parts are looked at only if it has legacy 8-bit text."""
    source = restore_line_feeds(raw)
    block = split_message(source)
    return block if is_utf8(block.raw) else replace(block, text_charsets=_text_charsets(source))


def _text_charsets(source: bytes) -> tuple[str, ...]:
    root = _Parser(StructureLimits(), Defects(), tuple).read_message(source[:_TEXT_WITHIN_BYTES])
    texts = (
        part
        for part in root.leaves()
        if part.media_type in ("text/plain", "text/html") and part.disposition.value != "attachment"
    )
    return tuple(part.charset(part.decode(Defects())) for part in islice(texts, _FIRST_TEXTS))


class _Parser:
    def __init__(
        self, limits: StructureLimits, defects: Defects, find_text_charsets: Callable[[], tuple[str, ...]]
    ) -> None:
        self._limits = limits
        self._defects = defects
        self._find_text_charsets = find_text_charsets
        self._parts_left = limits.max_mime_parts
        self.exceeded: LimitExceeded | None = None

    def read_message(self, source: bytes) -> Part:
        return self._read_part(source, split_message(source, self._limits.max_header_bytes), len(source))

    def _read_part(
        self, source: bytes, headers: HeaderBlock, end: int, default_type: str = "text/plain", depth: int = 0
    ) -> Part:
        """`depth` counts the multiparts around this part."""
        self._check_headers(headers)
        if not is_utf8(headers.raw):
            headers = replace(headers, text_charsets=self._text_charsets)
        content_type = Parameters(headers.get(b"content-type"))
        disposition = Parameters(headers.get(b"content-disposition"))
        encoding = Parameters(headers.get(b"content-transfer-encoding")).value.replace("_", "-")
        encoding = _ENCODING_SPELLINGS.get(encoding, encoding)
        media_type = self._media_type(content_type.value, default_type)
        part = Part(source, headers, end, media_type, content_type, disposition, encoding)
        return self._read_multipart(part, depth + 1) if media_type.startswith("multipart/") else part

    @cached_property
    def _text_charsets(self) -> tuple[str, ...]:
        return self._find_text_charsets()

    def _check_headers(self, headers: HeaderBlock) -> None:
        if len(headers.raw) > self._limits.max_header_bytes:
            self._exceed("A header block's size in bytes", self._limits.max_header_bytes, "max_header_bytes")
        if headers.has_stray_line:
            self._defects.note("A header line is neither a field nor an indented continuation of one.")
        if headers.runs_into_body:
            self._defects.note("The blank line between a header block and its body is missing.")

    def _media_type(self, declared: str, default: str) -> str:
        if _MEDIA_TYPE.fullmatch(declared):
            return declared
        if declared:
            self._defects.note(f"The content type {quote(declared)} is not of the form type/subtype.")
        return {"html": "text/html", "multipart": "multipart/mixed"}.get(declared, default)

    def _read_multipart(self, part: Part, depth: int) -> Part:
        if depth > self._limits.max_mime_depth:
            self._exceed("The depth of MIME nesting", self._limits.max_mime_depth, "max_mime_depth")
            return part
        source, spans = self._split(part)
        if not spans:
            return replace(part, media_type="text/plain")
        if len(spans) > self._parts_left:
            self._exceed("The number of MIME parts", self._limits.max_mime_parts, "max_mime_parts")
            del spans[self._parts_left :]
        self._parts_left -= len(spans)
        # RFC 2046 §5.1.5
        default_type = "message/rfc822" if part.media_type == "multipart/digest" else "text/plain"
        children = []
        for start, end in spans:
            headers = split_headers(source, start, end, self._limits.max_header_bytes)
            children.append(self._read_part(source, headers, end, default_type, depth))
        return replace(part, children=tuple(children))

    def _split(self, part: Part) -> tuple[bytes, list[Span]]:
        """The spans of a multipart's children, one more than the limit at most, and their source."""
        source, body = part.source, (part.headers.body_start, part.end)
        most = self._parts_left + 1
        boundary = (part.content_type.raw("boundary") or b"").rstrip()
        if spans := split_multipart(source, body, boundary, most, self._defects):
            return source, spans
        # Only at the top, so that no nesting can multiply the copy.
        if part.transfer_encoding == "base64" and self._parts_left == self._limits.max_mime_parts:
            self._defects.note("A multipart is encoded as a whole; only its parts may be.")  # RFC 2045 §6.4
            source = b"\n" + part.decode(self._defects)
            body = (1, len(source))
            if spans := split_multipart(source, body, boundary, most, self._defects):
                return source, spans
        if boundary:
            self._defects.note(
                f"The boundary {quote(boundary.decode('latin-1'))} opens no part of its multipart."
            )
        else:
            self._defects.note("A multipart's Content-Type has no boundary parameter.")
        return source, split_multipart(source, body, guess_boundary(source, body), most, self._defects)

    def _exceed(self, what: str, limit: int, setting: str) -> None:
        self.exceeded = self.exceeded or LimitExceeded(what, limit, setting)
