"""The first of a mail's links and text. Workers import this, so it imports little."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic_core import from_json

from mailrig_core.emails.parses import Bulk

T = TypeVar("T")
MOST_ITEMS = 30
_LONGEST_VALUE = 300
_LONGEST_LINK = 4000


@dataclass(frozen=True, slots=True)
class Excerpt:
    links: list[str]
    urls: list[str]
    anchors: dict[str, str]
    text: str | None
    html: str | None
    notes: list[str]
    """What was cut."""


def short(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def few(name: str, items: Sequence[T], notes: list[str]) -> list[T]:
    if len(items) > MOST_ITEMS:
        notes.append(f"{name}: only the first {MOST_ITEMS} of {len(items)}")
    return list(items[:MOST_ITEMS])


def excerpt_of(bulk: Bulk, max_chars: int) -> Excerpt:
    notes: list[str] = []

    def body(name: str, text: str | None) -> str | None:
        if text is None or len(text) <= max_chars:
            return text
        notes.append(
            f"{name}: cut at {max_chars} of {len(text)} characters; get_message with maxChars gives more"
        )
        return f"{text[:max_chars]}\n[cut]"

    def uncut(name: str, urls: Sequence[str]) -> list[str]:
        """A link that was cut would be worse than none."""
        kept = [each for each in urls if len(each) <= _LONGEST_LINK]
        if len(kept) < len(urls):
            notes.append(f"{name}: those over {_LONGEST_LINK} characters are left out")
        return few(name, kept, notes)

    linked = dict.fromkeys(from_json(bulk.links))
    links, text = uncut("links", list(linked)), from_json(bulk.text)
    texts = {each["href"]: each["text"] for each in reversed(from_json(bulk.anchors)) if each["text"]}
    return Excerpt(
        links=links,
        urls=uncut("urls", [each for each in from_json(bulk.urls) if each not in linked]),
        anchors={each: short(texts[each]) for each in links if each in texts},
        text=body("text", text if text and text.strip() else from_json(bulk.visible_text) or text),
        html=body("html", from_json(bulk.html)),
        notes=notes,
    )
