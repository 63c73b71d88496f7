"""Reads a header's bytes as text, when a sender put legacy 8-bit characters straight into it."""

from mailrig_mail.charset_guess import WESTERN, guess_codec
from mailrig_mail.charset_labels import find_codec
from mailrig_mail.charsets import decode_undeclared, is_utf8
from mailrig_mail.headers import HeaderBlock
from mailrig_mail.parameters import Parameters

# Libraries declare the first three by default, and no header can be written in the rest.
_NO_EVIDENCE = ("ascii", "utf-8", WESTERN, "utf_16", "utf-16", "utf_32", "utf_7", "iso2022")


def legacy_codec(block: HeaderBlock) -> str | None:
    """The codec of a block that is not UTF-8: that of its body if it says, else a guess."""
    if is_utf8(block.raw):
        return None
    declared = find_codec(Parameters(block.get(b"content-type")).token("charset"))
    return declared if declared and not declared.startswith(_NO_EVIDENCE) else guess_codec(block.raw)


def header_text(value: bytes, codec: str | None) -> str:
    """A value as text, its encoded words still encoded. `codec` is the block's `legacy_codec`."""
    if value.isascii() and b"\x1b" not in value:
        return value.decode("ascii")
    if codec is None or is_utf8(value):
        return decode_undeclared(value)
    return value.decode(codec, "replace")
