"""Folds header fields whose lines are too long for SMTP, so that they read as they did."""

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.headers.block import Field, HeaderBlock
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.writing.compose import text_field

MAX_LINE_BYTES = 998  # RFC 5322 §2.1.1
_LONG_LINE = regex(rb"\n.{%d}[^\r\n]" % MAX_LINE_BYTES)
# RFC 5322 §2.2.3: a fold goes before white space, and leaves no line that has nothing else.
_UP_TO_LAST_FOLD = regex(rb".*[^ \t](?=[ \t])")
# RFC 2047 §5: where encoded words may stand for the whole value.
_UNSTRUCTURED = regex(r"subject|comments|content-description|thread-topic|x-.*")
_LIST = regex(r"(?:resent-)?(?:from|to|cc|bcc)|reply-to|references|in-reply-to|keywords|(?:content|list)-.*")
# What must stay whole, or else the end of an item, after which a space changes nothing.
_ITEM_END = regex(rb'"(?:[^"\\]++|\\.)*+"?|=\?[^ \t]{0,200}?\?=|(<[^<>]*+>(?=<)|[,;](?=[^ \t]))|<[^<>]*+>')


def has_long_line(data: bytes) -> bool:
    return bool(_LONG_LINE.match(b"\n" + data[: MAX_LINE_BYTES + 1]) or _LONG_LINE.search(data))


def fold_block(block: HeaderBlock) -> bytes:
    if not has_long_line(block.raw):
        return block.raw
    codec = legacy_codec(block)
    return b"".join(_fold(each, codec) if has_long_line(each.raw) else each.raw for each in block.fields())


def _fold(field: Field, codec: str | None) -> bytes:
    """At its own spaces if those are enough. A field that cannot be folded stays as it is."""
    name, start = field.name.lower(), f"{field.name}: ".encode()
    if folded := _at_spaces(start + field.value):
        return folded
    if _UNSTRUCTURED.fullmatch(name):
        return text_field(field.name, decode_words(header_text(field.value, codec), Defects()))
    if _LIST.fullmatch(name):
        spaced = _ITEM_END.sub(lambda found: found[0] + b" " * bool(found[1]), field.value)
        return _at_spaces(start + spaced) or field.raw
    return field.raw


def _at_spaces(field: bytes) -> bytes | None:
    lines, at = [], 0
    while len(field) - at > MAX_LINE_BYTES:
        if not (line := _UP_TO_LAST_FOLD.match(field, at, at + MAX_LINE_BYTES + 1)):
            return None
        lines.append(line[0])
        at = line.end()
    return b"\r\n".join([*lines, field[at:], b""])
