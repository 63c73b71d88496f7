"""What Mailpit's routes read from an email's bytes. Workers import this, so it imports little."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

from pydantic_core import to_json

from mailrig_contracts.limits import StructureLimits
from mailrig_core.emails.parses import Parse
from mailrig_mail.charsets.decoding import decode_text
from mailrig_mail.defects import Defects
from mailrig_mail.headers.recipients import Addresses, read_addresses
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.html.plain import plain_text
from mailrig_mail.mime.dispositions import Numbered, Sorted, sort_parts
from mailrig_mail.mime.parts import Part, parse_message, top_headers

_BETWEEN_TEXTS = "\n--\n"
# About what a header's value or a file takes as objects, beside its text.
_ITEM_BYTES = 300


class Head(NamedTuple):
    fields: dict[str, list[str]]
    """By names such as `Message-Id`. The values are unfolded, but not decoded."""
    addresses: Addresses

    def first(self, name: str) -> str:
        return self.fields.get(name, [""])[0]


class Message(NamedTuple):
    """What can be as large as the email is JSON already."""

    head: Head
    text: bytes
    html: bytes
    inline: bytes
    attachments: bytes


class File(NamedTuple):
    name: str
    content_type: str
    data: bytes


def sorted_parts(raw: bytes, limits: StructureLimits) -> Sorted:
    return sort_parts(parse_message(raw, limits, Defects()).root)


def html_of(parts: Sorted) -> str:
    return _decoded(parts.html) if parts.html else ""


def _text_of(parts: Sorted, html: str, limits: StructureLimits) -> str:
    text = _BETWEEN_TEXTS.join(map(_decoded, parts.text))
    return text or (html and plain_text(html, limits.max_html_depth))


def _decoded(part: Part) -> str:
    """With its line ends as they were sent."""
    data = part.decode(defects := Defects())
    return decode_text(data, part.charset(data), defects)


def _name_of(part: Part) -> str:
    return part.filename(Defects()) or part.content_id or ""


def _read_head(raw: bytes, limits: StructureLimits) -> Head:
    block, fields = top_headers(raw), dict[str, list[str]]()
    codec = legacy_codec(block)
    written = [(each.name, header_text(each.value, codec)) for each in block.fields()]
    for name, value in written:
        fields.setdefault("-".join(word.capitalize() for word in name.split("-")), []).append(value)
    return Head(fields, read_addresses(written, Defects()))


def _read_message(raw: bytes, limits: StructureLimits) -> Message:
    html = html_of(parts := sorted_parts(raw, limits))
    bulk = (
        _text_of(parts, html, limits),
        html,
        _described([*parts.inline, *parts.undeclared]),
        _described(parts.attached),
    )
    return Message(_read_head(raw, limits), *map(to_json, bulk))


def _described(files: Iterable[Numbered]) -> list[dict[str, object]]:
    """Those that have neither a name nor a Content-ID are left out."""
    named = ((number, part, part.decode(Defects())) for number, part in files if _name_of(part))
    return [
        {
            "PartID": number,
            "FileName": _name_of(part),
            "ContentType": part.media_type,
            "ContentID": part.content_id or "",
            "Size": len(data),
            "Checksums": {
                name: hashlib.new(name.lower(), data, usedforsecurity=False).hexdigest()
                for name in ("MD5", "SHA1", "SHA256")
            },
        }
        for number, part, data in named
    ]


def _read_text(raw: bytes, limits: StructureLimits) -> bytes:
    parts = sorted_parts(raw, limits)
    return _text_of(parts, html_of(parts), limits).encode()


def _read_files(raw: bytes, limits: StructureLimits) -> dict[str, File]:
    parts = sorted_parts(raw, limits)
    files = dict([*parts.inline, *parts.undeclared, *parts.attached])
    return {
        number: File(_name_of(part), part.media_type, part.decode(Defects()))
        for number, part in files.items()
    }


def _weigh_head(head: Head) -> int:
    values = (value for each in head.fields.values() for value in each)
    return sum(3 * len(value) + _ITEM_BYTES * (1 + value.count("@")) for value in values)


def _weigh_message(message: Message) -> int:
    return _weigh_head(message.head) + sum(map(len, message[1:]))


def _weigh_files(files: dict[str, File]) -> int:
    return sum(len(each.data) + len(each.name) + _ITEM_BYTES for each in files.values())


HEAD = Parse("mailpit head", _read_head, _weigh_head, hides_bcc=True)
MESSAGE = Parse("mailpit message", _read_message, _weigh_message, hides_bcc=True)
TEXT = Parse("mailpit text", _read_text, len)
FILES = Parse("mailpit files", _read_files, _weigh_files)
"""By their numbers."""
