"""Sorts and numbers a message's parts as Mailpit does, which goes by their dispositions alone."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mailrig_mail.mime.parts import Part

_UNKNOWN_TYPE = "application/octet-stream"
_BODY_TYPES = ("text/plain", "text/html")


class Numbered(NamedTuple):
    number: str
    """As in IMAP (RFC 9051 §6.4.5), such as `1.2`, but `0` for a message that has no parts."""
    part: Part


@dataclass(frozen=True, slots=True)
class Sorted:
    """A part may be in more than one list. Files are listed level by level."""

    text: list[Part] = field(default_factory=list)
    html: Part | None = None
    attached: list[Numbered] = field(default_factory=list)
    inline: list[Numbered] = field(default_factory=list)
    undeclared: list[Numbered] = field(default_factory=list)
    """Neither a body nor of any disposition, as the images of a multipart/related often are."""


def sort_parts(root: Part) -> Sorted:
    if not root.children:
        return _sort_single(root)
    files = list(_level_by_level(root))
    bodies = [part for part in root.leaves() if part.disposition.value != "attachment"]
    texts = [part for part in bodies if part.media_type == "text/plain"]
    if root.media_type == "multipart/alternative":
        shown = set(texts)
        texts = [each.part for each in files if each.part in shown][:1]
    return Sorted(
        text=texts,
        html=next((part for part in bodies if part.media_type == "text/html"), None),
        attached=[
            each
            for each in files
            if each.part.disposition.value == "attachment" or each.part.media_type == _UNKNOWN_TYPE
        ],
        inline=[each for each in files if each.part.disposition.value == "inline"],
        undeclared=[
            each
            for each in files
            if not each.part.disposition.value and each.part.media_type not in (*_BODY_TYPES, _UNKNOWN_TYPE)
        ],
    )


def _sort_single(root: Part) -> Sorted:
    disposition, whole = root.disposition.value, [Numbered("0", root)]
    if root.media_type in _BODY_TYPES and disposition != "attachment":
        return Sorted(html=root) if root.media_type == "text/html" else Sorted(text=[root])
    return Sorted(inline=whole) if disposition == "inline" else Sorted(attached=whole)


def _level_by_level(root: Part) -> Iterator[Numbered]:
    pending = deque([("", root)])
    while pending:
        prefix, parent = pending.popleft()
        for position, child in enumerate(parent.children, 1):
            if child.children:
                pending.append((f"{prefix}{position}.", child))
            else:
                yield Numbered(f"{prefix}{position}", child)
