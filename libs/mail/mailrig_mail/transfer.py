"""Applies a Content-Transfer-Encoding (RFC 2045 §6), or undoes one, saving what it can if damaged."""

import base64
import binascii
import io
import re
import string

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects, quote

IDENTITY_ENCODINGS = frozenset({"", "7bit", "8bit", "binary"})

_ALPHABET = (string.ascii_letters + string.digits + "+/").encode()
_NOT_BASE64 = bytes(set(range(256)) - set(_ALPHABET + b"="))
_PADDED_RUN = regex(rb"[^=]+")
_FOOTER = regex(rb"\n(?:--[ \r\n-]|___)")
_SOFT_BREAK_PADDING = regex(rb"=[ \t]++(?=\r|\n|\Z)")
_STRAY_EQUALS = regex(rb"=(?![0-9A-Fa-f][0-9A-Fa-f]|\r\n|\r*+\n|\r*+\Z)")
_UU_BEGIN = regex(rb"^begin [0-7]++ .*+\n", re.MULTILINE)


def encode_base64(data: bytes) -> bytes:
    return base64.encodebytes(data).replace(b"\n", b"\r\n")


def encode_quoted_printable(text: bytes) -> bytes:
    """The lines of `text` end in LF, and those of the result in CRLF."""
    body = binascii.b2a_qp(text).replace(b"\n", b"\r\n")
    # A soft break (RFC 2045 §6.7) ends the line for SMTP without adding to the text.
    return body if not body or body.endswith(b"\r\n") else body + b"=\r\n"


def encode_quoted_printable_exactly(text: bytes) -> bytes:
    """A line end other than CRLF is escaped (RFC 2045 §6.7, rule 1), so that it is read back as it was."""
    encoded = []
    for line in text.splitlines(keepends=True):
        is_whole = line.endswith(b"\r\n")
        written = binascii.b2a_qp(line[:-2] if is_whole else line, istext=False).replace(b"\n", b"\r\n")
        encoded.append(written + (b"\r\n" if is_whole else b"=\r\n"))
    return b"".join(encoded)


def decode_transfer(data: bytes, encoding: str, defects: Defects) -> bytes:
    match encoding:
        case "base64":
            return decode_base64(data, defects)
        case "quoted-printable":
            return decode_quoted_printable(data, defects)
        case "uuencode" | "x-uuencode" | "uue" | "x-uue":
            return _decode_uuencode(data, defects)
        case "7bit" if not data.isascii():
            defects.note("A part labelled 7bit holds 8-bit bytes.")
        case _ if encoding not in IDENTITY_ENCODINGS:
            defects.note(
                f"The transfer encoding {quote(encoding)} is unknown, so the part was left as it is."
            )
    return data


def decode_base64(data: bytes, defects: Defects) -> bytes:
    try:
        return binascii.a2b_base64(data.translate(None, b" \t\r\n"), strict_mode=True)
    except binascii.Error:
        defects.note("Some base64 is damaged: it has stray characters or wrong padding.")
    # A list server's footer is not part of the data.
    if footer := _FOOTER.search(data):
        data = data[: footer.start()]
    # RFC 2045 §6.8 ignores foreign characters. Some senders pad every line, so padding is no end.
    decoded = bytearray()
    for match in _PADDED_RUN.finditer(data.translate(None, _NOT_BASE64)):
        run = match[0]
        decoded += binascii.a2b_base64((run[:-1] if len(run) % 4 == 1 else run) + b"==")
    return bytes(decoded)


def decode_quoted_printable(data: bytes, defects: Defects) -> bytes:
    if _STRAY_EQUALS.search(data):
        # RFC 2045 §6.7, rule 3: transports may pad a line, even after a soft break.
        data = _SOFT_BREAK_PADDING.sub(b"=", data)
        # Note 2 there: any other "=" stands for itself. binascii would halve a doubled one.
        data, strays = _STRAY_EQUALS.subn(b"=3D", data)
        if strays:
            defects.note('Some quoted-printable text holds an "=" that is not encoded as "=3D".')
    return binascii.a2b_qp(data)


def _decode_uuencode(data: bytes, defects: Defects) -> bytes:
    begin = _UU_BEGIN.search(data)
    decoded = bytearray()
    for raw_line in io.BytesIO(data[begin.end() if begin else 0 :]):
        line = raw_line.rstrip(b"\r\n")
        if line.rstrip() == b"end":
            break
        if not line:
            continue
        # The first character gives the length; some encoders put a checksum after that much.
        length = (line[0] - 32) & 63
        try:
            decoded += binascii.a2b_uu(line[: 1 + (length * 4 + 2) // 3])
        except binascii.Error:
            defects.note("Some uuencoded data is damaged.")
            break
    return bytes(decoded)
