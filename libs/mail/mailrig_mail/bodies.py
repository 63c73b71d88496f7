"""Tells a message's text and HTML from its attachments, and reads them."""

import re
from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.charset_labels import find_codec
from mailrig_mail.charsets import decode_text
from mailrig_mail.defects import Defects
from mailrig_mail.flowed import unflow
from mailrig_mail.mime import Part

_META_CHARSET = regex(rb"""<meta\s[^<>]{0,200}?charset\s*+=[\s"']*+([\w.:-]++)""", re.IGNORECASE)
_META_WITHIN_BYTES = 4096


@dataclass(frozen=True, slots=True)
class Roles:
    """A message's leaves by what they are to a reader, each list in order."""

    text: list[Part]
    html: list[Part]
    attachments: list[Part]


def assign_roles(root: Part) -> Roles:
    """Text and HTML parts that are shown inline make up the bodies; all else is attached.

    A part with a file name is always listed as attached, so that it can be downloaded. It is a
    body as well only where the body belongs: first in the message, or as an alternative.
    """
    roles = Roles([], [], [])
    bodies = {"text/plain": roles.text, "text/html": roles.html}
    pending = [(root, root)]
    is_first = True
    while pending:
        part, parent = pending.pop()
        if part.children:
            pending += ((child, part) for child in reversed(part.children))
            continue
        body = bodies.get(part.media_type)
        if body is None or part.disposition.value == "attachment" or _is_resource(part, parent, body):
            roles.attachments.append(part)
        elif part.disposition.raw("filename") or part.content_type.raw("name"):
            roles.attachments.append(part)
            if not body and (is_first or parent.media_type == "multipart/alternative"):
                body.append(part)
        else:
            body.append(part)
        is_first = False
    return roles


def read_body(parts: list[Part], defects: Defects) -> str | None:
    """The parts' text with "\\n" line ends, each starting on a new line."""
    if not parts:
        return None
    *earlier, last = (_read_part(part, defects) for part in parts)
    return "".join([*(text if text.endswith("\n") else text + "\n" for text in earlier if text), last])


def _is_resource(part: Part, parent: Part, body: list[Part]) -> bool:
    """Whether the root of a multipart/related refers to the part, as to a frame (RFC 2387 §3.2)."""
    if parent.media_type != "multipart/related":
        return False
    if part.content_id is None and part.headers.get(b"content-location") is None:
        return False
    start = parent.content_type.token("start").strip("<>")
    if start and start == (part.content_id or "").lower():
        return False
    if part is parent.children[0]:
        return bool(start) and any(start == (other.content_id or "").lower() for other in parent.children)
    return bool(body)


def _read_part(part: Part, defects: Defects) -> str:
    data = part.decode(defects)
    charset = part.content_type.token("charset")
    if part.media_type == "text/html" and find_codec(charset) in (None, "ascii"):
        charset = _meta_charset(data) or charset
    text = decode_text(data, charset, defects)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if part.media_type == "text/plain" and part.content_type.token("format") == "flowed":
        return unflow(text, delete_space=part.content_type.token("delsp") == "yes")
    return text


def _meta_charset(html: bytes) -> str | None:
    """WHATWG HTML §13.2.3.2. A document whose tag could be read as ASCII is not UTF-16."""
    if not (match := _META_CHARSET.search(html, 0, _META_WITHIN_BYTES)):
        return None
    label = match[1].decode("ascii")
    return "utf-8" if (find_codec(label) or "").startswith("utf") else label
