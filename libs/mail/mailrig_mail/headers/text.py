"""Reads a header's bytes as text, when a sender put legacy 8-bit characters straight into it."""

from itertools import islice

from mailrig_contracts.patterns import regex
from mailrig_mail.charsets.decoding import decode_undeclared, is_mostly_valid, is_utf8
from mailrig_mail.charsets.guess import WESTERN, guess_codec
from mailrig_mail.charsets.labels import find_codec
from mailrig_mail.headers.block import HeaderBlock
from mailrig_mail.headers.parameters import Parameters

_SAMPLE_LINES = 32
# No header can be written in a charset that shifts between states, or has other bytes for ASCII.
_SHIFTING = ("utf_7", "iso2022", "hz")
_SYNTAX = 'Az09 "<@>,;=?'
# Whole words in high bytes, or the lead bytes of Shift_JIS punctuation and katakana.
_OTHER_SCRIPT = regex(rb"[\x80-\xff]{3}|[\x81\x83]")


def legacy_codec(block: HeaderBlock) -> str | None:
    """The codec of a block that is not UTF-8: that of the message's text if it fits, else a guess."""
    if is_utf8(block.raw):
        return None
    sample = b"\n".join(islice((line for line in block.raw.split(b"\n") if not is_utf8(line)), _SAMPLE_LINES))
    labels = (*block.text_charsets, Parameters(block.get(b"content-type")).token("charset"))
    declared = next((codec for codec in map(find_codec, labels) if codec and _fits(codec, sample)), None)
    return declared or guess_codec(sample)


def header_text(value: bytes, codec: str | None) -> str:
    """A value as text, its encoded words still encoded. `codec` is the block's `legacy_codec`."""
    if value.isascii() and b"\x1b" not in value:
        return value.decode("ascii")
    if codec is None or is_utf8(value):
        return decode_undeclared(value)
    return value.decode(codec, "replace")


def _fits(codec: str, sample: bytes) -> bool:
    if codec.startswith(_SHIFTING) or _SYNTAX.encode().decode(codec, "replace") != _SYNTAX:
        return False
    # Nearly any bytes are valid in this one, and libraries declare it by default.
    if codec == WESTERN and _OTHER_SCRIPT.search(sample):
        return False
    return is_mostly_valid(sample.decode(codec, "replace"))
