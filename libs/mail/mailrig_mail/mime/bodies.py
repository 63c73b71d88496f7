"""Tells a message's text and HTML from its attachments, and reads them."""

from dataclasses import dataclass

from mailrig_mail.charsets.decoding import decode_text
from mailrig_mail.defects import Defects
from mailrig_mail.mime.flowed import unflow
from mailrig_mail.mime.parts import Part

# Far more than the padding that a library puts in an empty part.
_LONGEST_BLANK_BYTES = 1024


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
    An alternative that gives way to another of its kind is attached too.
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
    if len(roles.text) < 2 and len(roles.html) < 2:
        return roles
    losers: set[Part] = set()
    _choose_alternatives(root, {*roles.text, *roles.html}, losers)
    attached = losers.union(roles.attachments)
    return Roles(
        [part for part in roles.text if part not in losers],
        [part for part in roles.html if part not in losers],
        [part for part in root.leaves() if part in attached],
    )


def read_body(parts: list[Part], defects: Defects) -> str | None:
    """The parts' text with "\\n" line ends, each starting on a new line."""
    if not parts:
        return None
    *earlier, last = (_read_part(part, defects) for part in parts)
    return "".join([*(text if text.endswith("\n") else text + "\n" for text in earlier if text), last])


def _choose_alternatives(part: Part, shown: set[Part], losers: set[Part]) -> dict[str, Part]:
    """Of alternatives of one media type the last wins (RFC 2046 §5.1.4), unless it is blank.

    Adds the bodies that lose to `losers`. Returns the body that `part` opens with, for each type.
    """
    if not part.children:
        return {part.media_type: part} if part in shown else {}
    openings = [(child, _choose_alternatives(child, shown, losers)) for child in part.children]
    if part.media_type != "multipart/alternative":
        return next((opening for _, opening in openings if opening), {})
    winners: dict[str, Part] = {}
    for media_type in ("text/plain", "text/html"):
        rivals = [(child, opening[media_type]) for child, opening in openings if media_type in opening]
        if not rivals:
            continue
        winner, winners[media_type] = next(
            (each for each in reversed(rivals) if not _is_blank(each[1])), rivals[-1]
        )
        for child, _ in rivals:
            if child is not winner:
                losers.update(leaf for leaf in child.leaves() if leaf.media_type == media_type)
    return winners


def _is_blank(part: Part) -> bool:
    is_short = part.end - part.headers.body_start <= _LONGEST_BLANK_BYTES
    return is_short and not _read_part(part, Defects()).strip()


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


def _with_line_feeds(text: str) -> str:
    usual = text.replace("\r\n", "\n")
    if "\r" not in usual:
        return usual
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_part(part: Part, defects: Defects) -> str:
    data = part.decode(defects)
    text = decode_text(data, part.charset(data), defects)
    if "\r" in text:
        text = _with_line_feeds(text)
    if part.media_type == "text/plain" and part.content_type.token("format") == "flowed":
        return unflow(text, delete_space=part.content_type.token("delsp") == "yes")
    return text
