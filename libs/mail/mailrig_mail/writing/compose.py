"""Writes a message, such that a reader gets back exactly the values that went in.

The stdlib's composer does not: it decodes what looks like an encoded word, and adds a final newline.
"""

import base64
import re
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import format_datetime
from urllib.parse import quote

from mailrig_contracts.patterns import regex
from mailrig_mail.headers.addresses import Address
from mailrig_mail.headers.parameters import Parameters
from mailrig_mail.transfer import encode_base64, encode_quoted_printable, encode_quoted_printable_exactly

_LINE = 78
_LONGEST_WORD = 900
# RFC 2047 section 2: an encoded word has at most 75 characters, and its line 76.
_BYTES_IN_A_WORD = 39
_PLAIN = regex(r"(?:[!-~]+(?: [!-~]+)*)?")
_LINE_END = regex(r"\r\n?")


@dataclass(frozen=True, slots=True)
class File:
    name: str
    content_type: str
    data: bytes
    content_id: str | None = None
    """Without angle brackets. With one, the file is inline, for the HTML to show by `cid:`."""


@dataclass(frozen=True, slots=True)
class Draft:
    """All of a message but its sender. Bcc is for the envelope, and is never written."""

    to: Sequence[Address]
    subject: str
    cc: Sequence[Address] = ()
    bcc: Sequence[Address] = ()
    reply_to: Sequence[Address] = ()
    text: str | None = None
    html: str | None = None
    files: Sequence[File] = ()
    headers: Sequence[tuple[str, str]] = ()
    # Not in the repr, from which a send's stored fingerprint is made.
    keeps_line_ends: bool = field(default=False, repr=False)
    """Otherwise those of the text and the HTML all become CRLF."""

    @property
    def size(self) -> int:
        """The bytes of its decoded parts."""
        bodies = sum(len(body.encode()) for body in (self.text, self.html) if body)
        return bodies + sum(len(file.data) for file in self.files)


def compose(draft: Draft, sender: Address, message_id: str, date: datetime) -> bytes:
    fields = [
        address_field("From", [sender]),
        address_field("To", draft.to),
        address_field("Cc", draft.cc),
        address_field("Reply-To", draft.reply_to),
        text_field("Subject", draft.subject),
        text_field("Date", format_datetime(date)),
        text_field("Message-ID", message_id),
        *(text_field(name, value) for name, value in draft.headers),
        b"MIME-Version: 1.0\r\n",
    ]
    bodies = [] if draft.text is None else [_text_part("plain", draft.text, draft.keeps_line_ends)]
    attached = draft.files
    if draft.html is not None:
        html = _text_part("html", draft.html, draft.keeps_line_ends)
        shown = [_file_part(file) for file in draft.files if file.content_id]
        attached = [file for file in draft.files if not file.content_id]
        # RFC 2387 section 3.1: `type` names the first part, which refers to the others.
        bodies.append(_multipart('related; type="text/html"', [html, *shown]) if shown else html)
    parts = [_multipart("alternative", bodies)] if len(bodies) > 1 else bodies
    if attached:
        parts = [_multipart("mixed", parts + [_file_part(file) for file in attached])]
    return b"".join([*fields, parts[0] if parts else _text_part("plain", "")])


def text_field(name: str, value: str) -> bytes:
    return folded_field(name, value.split(" ") if _is_plain(value) else encoded_words(value))


def address_field(name: str, addresses: Sequence[Address]) -> bytes:
    """Empty if there are no addresses."""
    words: list[str] = []
    for each in addresses:
        if words:
            words[-1] += ","
        words += [*_phrase(each.name), f"<{each.address}>"] if each.name else [each.address]
    return folded_field(name, words) if words else b""


def _is_plain(text: str) -> bool:
    if not _PLAIN.fullmatch(text) or "=?" in text:
        return False
    return max(map(len, text.split(" "))) <= _LONGEST_WORD


def _phrase(name: str) -> list[str]:
    if not _is_plain(name) or len(name) > _LONGEST_WORD // 2:
        return encoded_words(name)
    return name.split(" ") if re.fullmatch(r"[\w '-]+", name) else [quoted_string(name)]


def quoted_string(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def encoded_words(text: str) -> list[str]:
    """RFC 2047 section 5: each word holds whole characters."""
    chunks = [b""]
    for character in map(str.encode, text):
        if len(chunks[-1]) + len(character) > _BYTES_IN_A_WORD:
            chunks.append(b"")
        chunks[-1] += character
    return [f"=?utf-8?b?{base64.b64encode(chunk).decode()}?=" for chunk in chunks]


def folded_field(name: str, words: Iterable[str]) -> bytes:
    """RFC 5322 section 2.2.3: a line breaks only before a space that is there already."""
    lines = [f"{name}:"]
    for count, word in enumerate(words):
        if count and len(lines[-1]) + len(word) >= _LINE:
            lines.append("")
        lines[-1] += f" {word}"
    return "\r\n".join([*lines, ""]).encode()


def _text_part(subtype: str, text: str, keeps_line_ends: bool = False) -> bytes:
    if keeps_line_ends:
        body = encode_quoted_printable_exactly(text.encode())
    else:
        body = encode_quoted_printable(_LINE_END.sub("\n", text).encode())
    head = f"Content-Type: text/{subtype}; charset=utf-8\r\nContent-Transfer-Encoding: quoted-printable"
    return head.encode() + b"\r\n\r\n" + body


def _file_part(file: File) -> bytes:
    # RFC 2046 section 5 forbids base64 for composite types, yet the bytes must come back unchanged.
    is_message = file.content_type.lower().startswith("message/")
    as_it_is = is_message and regex(rb"(?:[\t -~]{0,998}+\r\n)*+").fullmatch(file.data) is not None
    is_multipart = file.content_type.lower().startswith("multipart/")
    content_type = "application/octet-stream" if is_multipart else file.content_type
    is_named = Parameters(content_type.encode()).raw("name") is not None
    return b"".join(
        [
            folded_field(
                "Content-Type",
                [content_type] if is_named else [f"{content_type};", *name_parameter(file.name)],
            ),
            folded_field(
                "Content-Disposition",
                ["inline;" if file.content_id else "attachment;", *parameter("filename", file.name)],
            ),
            folded_field("Content-ID", [f"<{file.content_id}>"]) if file.content_id else b"",
            folded_field("Content-Transfer-Encoding", ["7bit" if as_it_is else "base64"]),
            b"\r\n",
            file.data if as_it_is else encode_base64(file.data),
        ]
    )


def name_parameter(name: str) -> list[str]:
    """For readers without RFC 2231. RFC 2047 section 5 forbids encoded words here, yet they expect them."""
    if _is_plain(name) and len(name) <= _LONGEST_WORD // 2 and "\\" not in name:
        return [f"name={quoted_string(name)}"]
    return f'name="{" ".join(encoded_words(name))}"'.split(" ")


def parameter(name: str, value: str) -> list[str]:
    if _is_plain(value) and len(value) < _LINE and "\\" not in value:
        return [f"{name}={quoted_string(value)}"]
    # RFC 2231 sections 3 and 4.
    pieces = re.findall(r"(?:%..|.){1,20}", quote(value, safe=""))
    pieces[0] = f"utf-8''{pieces[0]}"
    words = [f"{name}*{number}*={piece};" for number, piece in enumerate(pieces)]
    return [*words[:-1], words[-1].removesuffix(";")]


def _multipart(subtype: str, parts: list[bytes]) -> bytes:
    boundary = f"=_{secrets.token_hex(12)}".encode()
    pieces = [folded_field("Content-Type", [f"multipart/{subtype};", f'boundary="{boundary.decode()}"'])]
    for part in parts:
        pieces += [b"\r\n--", boundary, b"\r\n", part]
    return b"".join([*pieces, b"\r\n--", boundary, b"--\r\n"])
