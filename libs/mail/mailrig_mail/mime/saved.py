"""Recovers the message from an .eml file, as editors, shells and mail programs save one."""

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_mail.charsets.decoding import BYTE_ORDER_MARKS
from mailrig_mail.charsets.labels import find_codec
from mailrig_mail.defects import Defects
from mailrig_mail.headers.block import HeaderBlock, restore_line_feeds, split_message
from mailrig_mail.mime.parts import Part, parse_message
from mailrig_mail.transfer import IDENTITY_ENCODINGS

_SAVE_AS_EML = (
    'Save the email itself as an .eml file ("Download message" or "Show original") and upload that.'
)
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an Outlook .msg file or another Office document",
    b"%PDF-": "a PDF",
    b"PK\x03\x04": "a zip archive",
    b"PK\x05\x06": "a zip archive",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"GIF8": "an image",
    b"RIFF": "an image or a recording",
    b"{\\rtf": "an RTF document",
    b"<": "HTML or XML",
    b"{": "JSON",
    b"[": "JSON",
    b"---": "YAML",
}
# Which of the first four bytes are zero when they spell ASCII in a wide encoding.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32le",
    (True, True, True, False): "utf-32be",
    (False, True, False, True): "utf-16le",
    (True, False, True, False): "utf-16be",
}
_MBOX_LINE = regex(rb">?From (?![ \t]*+:)[^\r\n]*+\s*+")  # RFC 4155 §2
_MBOX_ESCAPE = regex(rb"\n>(>*+From )")
_TRANSPORT_FIELDS = (b"received", b"message-id", b"mime-version", b"return-path", b"dkim-signature")
_AUTHORED_FIELDS = (b"from", b"to", b"cc", b"bcc", b"subject")
_FIELD_NAME = regex(rb"[A-Za-z][\w.-]*+[ \t]*+:")


class NotMail(ValueError):
    """A file that is not an email. The text tells the person who uploaded it what to do."""


def unwrap_saved(data: bytes) -> bytes:
    """The message with CRLF line ends and nothing before its first header. Raises `NotMail`."""
    message, was_wide = _narrow(data)
    message = message.lstrip()
    if mbox_line := _MBOX_LINE.match(message):
        message = message[mbox_line.end() :]
    _require_mail(message)

    root = parse_message(message, StructureLimits(), Defects()).root
    has_crlf = root.headers.raw.endswith(b"\r\n") and not root.headers.raw.endswith(b"\r\r\n")
    pieces, at = [], 0
    for part in root.leaves():
        if part.source is not root.source or part.transfer_encoding not in IDENTITY_ENCODINGS:
            continue
        start = part.headers.body_start
        body = message[start : part.end]
        if _is_binary(part, body, has_crlf):
            pieces += [_restore_lines(message[at:start], bool(mbox_line)), body]
            at = part.end
        elif was_wide and not body.isascii():
            pieces += [_restore_lines(message[at:start] + _encode_as_declared(part, body), bool(mbox_line))]
            at = part.end
    return b"".join([*pieces, _restore_lines(message[at:], bool(mbox_line))])


def _narrow(data: bytes) -> tuple[bytes, bool]:
    """The file without a byte-order mark, and whether it had to be turned from UTF-16 or -32 into UTF-8."""
    mark = next((mark for mark in BYTE_ORDER_MARKS if data.startswith(mark)), b"")
    codec = BYTE_ORDER_MARKS.get(mark) or _ZERO_PATTERNS.get(tuple(byte == 0 for byte in data[:4]))
    data = data[len(mark) :]
    if codec is None or codec == "utf-8":
        return data, False
    return data.decode(codec, "replace").removeprefix("\ufeff").encode(), True


def _require_mail(message: bytes) -> None:
    if not message:
        raise NotMail(f"The file is empty. {_SAVE_AS_EML}")
    block = split_message(restore_line_feeds(message), StructureLimits().max_header_bytes)
    if not (_FIELD_NAME.match(message) and _is_mail_header(block)):
        raise NotMail(f"The file is not an email: it looks like {_describe(message, block)}. {_SAVE_AS_EML}")


def _is_mail_header(block: HeaderBlock) -> bool:
    """YAML has `name: value` lines too, so a block needs fields that only mail would have."""
    if any(block.get(name) for name in _TRANSPORT_FIELDS) or b"/" in (block.get(b"content-type") or b""):
        return True
    authored = [value for name in _AUTHORED_FIELDS if (value := block.get(name)) is not None]
    has_address = any(b"@" in value for value in authored)
    has_blank_line = block.body_start > len(block.raw)
    if not block.raw[:1].islower():
        return has_address or (bool(authored) and has_blank_line)
    return has_address and has_blank_line and not any(map(block.get, (b"body", b"text", b"html")))


def _describe(data: bytes, block: HeaderBlock) -> str:
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            return kind
    opening = data[:4096]
    if b"\0" in opening:
        return "binary data"
    if block.raw and not block.has_stray_line:
        return "YAML or other settings"
    commas = {line.count(b",") for line in opening.splitlines()[:3]}
    if len(commas) == 1 and commas != {0} and b", " not in opening.splitlines()[0]:
        return "CSV"
    return "text with no mail headers such as From, To or Subject"


def _is_binary(part: Part, body: bytes, has_crlf: bool) -> bool:
    """Whether a CR or LF in the body may be data, rather than a line end that saving changed."""
    is_labelled = part.transfer_encoding == "binary"
    if part.media_type.startswith(("text/", "message/")):
        return b"\0" in body or (is_labelled and has_crlf)
    return is_labelled or b"\0" in body or not body.isascii()


def _encode_as_declared(part: Part, body: bytes) -> bytes:
    """Saving as Unicode changed the text's bytes, but not the charset that its header names."""
    codec = find_codec(part.content_type.token("charset"))
    try:
        return body.decode().encode(codec) if codec and not codec.startswith("utf") else body
    except UnicodeError:
        return body


def _restore_lines(text: bytes, is_from_mbox: bool) -> bytes:
    text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if is_from_mbox:
        text = _MBOX_ESCAPE.sub(rb"\n\1", text)
    return text.replace(b"\n", b"\r\n")
