"""The first of a mail's links and text. Workers import this, so it imports little."""

from dataclasses import dataclass

from pydantic_core import from_json

from mailrig_core.emails.parses import Bulk
from mailrig_gateway.mcp.room import fitting

_LONGEST_VALUE = 300
_MOST_ITEMS = 5000


@dataclass(frozen=True, slots=True)
class Excerpt:
    links: list[tuple[str, dict[str, str] | None]]
    """Each with its anchor, if that has a text."""
    urls: list[str]
    bodies: dict[str, str]
    """One character more than was asked for, where there is more."""
    totals: dict[str, int]
    """How many links, URLs and characters the mail has."""


def short(text: str, most: int = _LONGEST_VALUE) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def excerpt_of(bulk: Bulk, max_chars: int, room: int) -> Excerpt:
    """No part has more than would fill the whole `room`."""
    linked = dict.fromkeys(from_json(bulk.links))
    texts = {each["href"]: each["text"] for each in reversed(from_json(bulk.anchors)) if each["text"]}
    links = [
        (href, {"href": href, "text": short(texts[href])} if href in texts else None)
        for href in list(linked)[:_MOST_ITEMS]
    ]
    urls = [each for each in from_json(bulk.urls) if each not in linked]
    text = from_json(bulk.text)
    text = text if text and text.strip() else from_json(bulk.visible_text) or text
    bodies = {
        name: body for name, body in (("text", text), ("html", from_json(bulk.html))) if body is not None
    }
    return Excerpt(
        links=fitting(links, room),
        urls=fitting(urls[:_MOST_ITEMS], room),
        bodies={name: body[: max_chars + 1] for name, body in bodies.items()},
        totals={"links": len(linked), "urls": len(urls)} | {name: len(body) for name, body in bodies.items()},
    )
