"""Turns bytes into text: by the declared charset where it fits, else by the best evidence."""

import codecs

from mailrig_contracts.patterns import regex
from mailrig_mail.charsets.guess import WESTERN, guess_codec
from mailrig_mail.charsets.labels import find_codec
from mailrig_mail.defects import Defects, quote

# UTF-32 first, since its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32le",
    codecs.BOM_UTF32_BE: "utf-32be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16le",
    codecs.BOM_UTF16_BE: "utf-16be",
}
_ANY_MARK = tuple(BYTE_ORDER_MARKS)
_JIS_CODECS = ("iso2022_jp_ext", "euc_jp")
_JIS_ESCAPE = b"\x1b$B"  # RFC 1468
_JIS_ERRORS = "mailrig-jis-extensions"
_SURROGATE = regex(r"[\ud800-\udfff]")
_MULTIBYTE = regex(r"[^\x00-\x7f\ufffd]")


def decode_text(data: bytes, label: str | None, defects: Defects) -> str:
    """Never fails, and never yields a lone surrogate."""
    if data.startswith(_ANY_MARK):
        # The mark outranks the label (WHATWG Encoding §6).
        mark = next(mark for mark in _ANY_MARK if data.startswith(mark))
        data, label = data[len(mark) :], BYTE_ORDER_MARKS[mark]
    codec = find_codec(label) if label else None
    if label and codec and codec != "ascii":
        return _decode_declared(data, label, codec, defects)
    if label and not codec:
        defects.note(f"The charset {quote(label)} is unknown, so the encoding was guessed.")
    elif not data.isascii():
        defects.note("Text that is not ASCII declares no charset, or US-ASCII, so the encoding was guessed.")
    return decode_undeclared(data)


def decode_undeclared(data: bytes, likely_codec: str | None = None) -> str:
    """Reads UTF-8 (RFC 6532 §3.2) where it can, then `likely_codec`, then the best guess."""
    if _JIS_ESCAPE in data and (text := _try(data, "iso2022_jp_ext")) is not None:
        return text
    if (text := _try(data, "utf-8")) is not None:
        return text
    if likely_codec and (text := _try(data, likely_codec)) is not None:
        return text
    text = data.decode("utf-8", "replace")
    return text if is_mostly_valid(text) else data.decode(guess_codec(data), "replace")


def is_utf8(data: bytes) -> bool:
    return data.isascii() or _try(data, "utf-8") is not None


def is_mostly_valid(text: str) -> bool:
    """Tells text with a few broken bytes from text that was decoded with the wrong codec."""
    first = text.find("\ufffd")
    sample = text[max(0, first - 4096) : first + 4096]
    return len(_MULTIBYTE.findall(sample)) >= 2 * sample.count("\ufffd")


def _decode_declared(data: bytes, label: str, codec: str, defects: Defects) -> str:
    if codec in ("utf_16", "utf_32"):
        codec += "_be" if data.startswith(b"\0") else "_le"
    if (text := _try(data, codec)) is not None:
        if codec == WESTERN and not data.isascii() and is_utf8(data):
            defects.note(f"Text labelled {quote(label)} looks like UTF-8. It was read as labelled.")
        return text
    defects.note(f"Text labelled {quote(label)} holds bytes that are not valid in that charset.")
    if codec == "utf-8" or (not data.isascii() and is_utf8(data)):
        return decode_undeclared(data)
    if codec == "iso2022_jp_ext" and _JIS_ESCAPE not in data:
        return decode_undeclared(data, "cp932")
    return _SURROGATE.sub("\ufffd", data.decode(codec, "replace"))


def _try(data: bytes, codec: str) -> str | None:
    try:
        text = data.decode(codec, _JIS_ERRORS if codec in _JIS_CODECS else "strict")
    except (UnicodeError, RuntimeError):  # The ISO-2022 codecs raise the latter on some escapes.
        return None
    # UTF-7 can spell half a surrogate pair.
    return _SURROGATE.sub("\ufffd", text) if codec == "utf_7" else text


def _decode_jis_extension(error: UnicodeError) -> tuple[str, int]:
    """Reads the NEC and IBM rows (①, №, 髙) that Windows adds to JIS X 0208, by way of Shift_JIS."""
    if not isinstance(error, UnicodeDecodeError) or error.start + 2 > len(error.object):
        raise error
    row, cell = ((byte & 0x7F) - 0x21 for byte in error.object[error.start : error.start + 2])
    if row not in (12, 88, 89, 90, 91) or not 0 <= cell < 94:
        raise error
    lead, trail = divmod(row * 94 + cell, 188)
    shifted = bytes((lead + (0x81 if lead < 0x1F else 0xC1), trail + (0x40 if trail < 0x3F else 0x41)))
    return shifted.decode("cp932"), error.start + 2


codecs.register_error(_JIS_ERRORS, _decode_jis_extension)
