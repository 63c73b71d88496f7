"""Encodes anew the parts of a message that SMTP could not carry, and leaves every other byte as it is."""

from dataclasses import replace

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_mail.charsets.decoding import is_utf8
from mailrig_mail.defects import Defects
from mailrig_mail.headers.block import split_headers
from mailrig_mail.mime.parts import Part, parse_message
from mailrig_mail.transfer import IDENTITY_ENCODINGS, encode_base64, encode_quoted_printable
from mailrig_mail.writing.ascii_fields import ascii_block
from mailrig_mail.writing.folding import MAX_LINE_BYTES, fold_block, has_long_line
from mailrig_mail.writing.forms import SIGNED, Form
from mailrig_mail.writing.rewrite import replace_fields

_ENCLOSURES = ("message/rfc822", "message/global")
# Each is a copy of the message, and another pass over it.
_MAX_ENCLOSURE_DEPTH = 8
_LONG_LINE = regex(rb"(?m)^[^\r\n]{%d}[^\r\n]++" % MAX_LINE_BYTES)
_UNESCAPED = bytes(range(32, 127)).replace(b"=", b"\t\r\n")
_WITHOUT_HIGH_BYTES = bytes(range(128)) + b"?" * 128


def reencode(message: bytes, limits: StructureLimits) -> bytes:
    """What the parts decode to stays the same. A header with nowhere to fold stays too long."""
    return _Reencoder(limits).message(message, depth=0) if _is_unfit(message, is_text=False) else message


def convert(message: bytes, limits: StructureLimits, form: Form) -> bytes:
    """Brings a message whose lines end in CRLF down to `form`, as far as that keeps its meaning.

    No form has room for headers in a legacy charset, so those are always converted.
    """
    if message.isascii():
        return message
    return _Reencoder(limits, form).message(message, depth=0)


def has_unfit_lines(data: bytes) -> bool:
    """RFC 2045 §2.8: such data is binary, which DATA never carries."""
    return b"\0" in data or has_long_line(data)


class _Reencoder:
    def __init__(self, limits: StructureLimits, form: Form | None = None) -> None:
        """Without a form, 8-bit bytes are left alone."""
        self._limits = limits
        self._form = form
        # Shared with the enclosed messages, whose parts nobody has counted.
        self._parts_left = limits.max_mime_parts
        # Folding is slow, and each part may have a header block of the full size.
        self._header_bytes_left = 2 * limits.max_header_bytes

    def message(self, raw: bytes, depth: int) -> bytes:
        parsed = parse_message(raw, replace(self._limits, max_mime_parts=self._parts_left), Defects())
        root = parsed.root
        if root.children:
            self._parts_left -= sum(1 for _ in root.leaves())
        if parsed.exceeded:
            return raw
        return raw[: root.headers.start] + self._part(root, depth, is_root=True)

    def _part(self, part: Part, depth: int, is_root: bool = False) -> bytes:
        header = self._header(part, depth)
        blank_line = part.source[part.headers.start + len(part.headers.raw) : part.headers.body_start]
        if part.children and part.children[0].source is part.source:
            is_sealed = self._form is not None and part.media_type == SIGNED
            body = part.body if is_sealed else self._children(part, depth)
            return self._relabelled(header, part) + blank_line + body
        body, is_text = part.body, part.media_type.startswith(("text/", "message/"))
        if self._fits(body, is_text):
            return self._relabelled(header, part) + blank_line + body
        is_enclosure = part.media_type in _ENCLOSURES and part.transfer_encoding in IDENTITY_ENCODINGS
        # RFC 2046 §5.2.1 allows an enclosed message no encoding, so that is the last resort.
        if is_enclosure and depth < _MAX_ENCLOSURE_DEPTH:
            enclosed = self.message(body, depth + 1)
            if self._fits(enclosed, is_text):
                return self._relabelled(header, part) + blank_line + enclosed
        encoding, body = _encoded(part)
        fields = {"content-transfer-encoding": b"Content-Transfer-Encoding: %b\r\n" % encoding}
        if is_root and not part.headers.get(b"mime-version"):
            # RFC 2045 §4: without it, a reader need not decode anything.
            fields["mime-version"] = b"MIME-Version: 1.0\r\n"
        return replace_fields(header + b"\r\n", fields) + body

    def _header(self, part: Part, depth: int) -> bytes:
        block = part.headers
        self._header_bytes_left -= len(block.raw)
        if self._header_bytes_left < 0:
            return block.raw
        # To SMTP, the header of an enclosed message is part of a body.
        least = Form.EIGHT_BIT if depth else Form.UTF8
        if self._form is not None and (self._form < least or not (depth or is_utf8(block.raw))):
            converted = ascii_block(block)
            block = split_headers(converted, 0, len(converted)) if converted != block.raw else block
        return fold_block(block)

    def _fits(self, body: bytes, is_text: bool) -> bool:
        return not _is_unfit(body, is_text) and (self._form is not Form.SEVEN_BIT or body.isascii())

    def _relabelled(self, header: bytes, part: Part) -> bytes:
        """RFC 2045 §6.2: the label says what the body needs of its transport."""
        if self._form is not Form.SEVEN_BIT or part.transfer_encoding not in ("8bit", "binary"):
            return header
        return replace_fields(header, {"content-transfer-encoding": b"Content-Transfer-Encoding: 7bit\r\n"})

    def _between(self, text: bytes) -> bytes:
        return _between_parts(text.translate(_WITHOUT_HIGH_BYTES) if self._form is Form.SEVEN_BIT else text)

    def _children(self, parent: Part, depth: int) -> bytes:
        pieces, at = [], parent.headers.body_start
        for child in parent.children:
            pieces += [self._between(parent.source[at : child.headers.start]), self._part(child, depth)]
            at = child.end
        return b"".join([*pieces, self._between(parent.source[at : parent.end])])


def _is_unfit(data: bytes, is_text: bool) -> bool:
    """In text, a bare CR or LF is a line end, which can be mended without an encoding."""
    return has_unfit_lines(data) or (not is_text and _has_bare_line_end(data))


def _has_bare_line_end(data: bytes) -> bool:
    return not data.count(b"\r\n") == data.count(b"\r") == data.count(b"\n")


def _encoded(part: Part) -> tuple[bytes, bytes]:
    """Quoted-printable for text that it leaves readable, and otherwise base64."""
    data = part.decode(Defects())
    is_mostly_ascii = len(data.translate(None, _UNESCAPED)) <= len(data) // 6
    if part.media_type.startswith("text/") and is_mostly_ascii and not _has_bare_line_end(data):
        body = encode_quoted_printable(data.replace(b"\r\n", b"\n"))
        # A new line break must not make a boundary's delimiter of the text after it.
        if not body.startswith(b"--") and b"\n--" not in body:
            return b"quoted-printable", body
    return b"base64", encode_base64(data)


def _between_parts(text: bytes) -> bytes:
    """Readers ignore a preamble, an epilogue and a delimiter's padding (RFC 2046 §5.1.1)."""
    return _LONG_LINE.sub(lambda line: _broken(line[0].rstrip()), text)


def _broken(line: bytes) -> bytes:
    """The indent keeps each new line from being a delimiter."""
    width = MAX_LINE_BYTES - 1
    return b"\r\n ".join(line[at : at + width] for at in range(0, len(line), width))
