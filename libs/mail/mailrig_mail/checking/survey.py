"""Reads from a mail what the checks start from. Both results are small, whatever the mail's size."""

from dataclasses import dataclass
from typing import NamedTuple

from mailrig_contracts.limits import KIB, StructureLimits
from mailrig_mail.checking.inventory import Inventory, Kind
from mailrig_mail.checking.markup import Audience
from mailrig_mail.checking.problems import Problem, left_in, of_html
from mailrig_mail.defects import Defects
from mailrig_mail.mime.bodies import assign_roles, read_body
from mailrig_mail.mime.parts import parse_message
from mailrig_mail.reading.summary import summarize
from mailrig_mail.urls.finding import find_urls

MOST_URLS, LONGEST_URL = 1000, 8 * KIB


@dataclass(frozen=True, slots=True)
class Survey:
    html_bytes: int | None
    elements: int
    uses: dict[tuple[str, Audience], int]
    """How often each feature is used, by caniemail's name for it and by who sees it."""
    problems: tuple[Problem, ...]


class Reference(NamedTuple):
    url: str
    """Cut one character past `LONGEST_URL`."""
    kind: Kind


class References(NamedTuple):
    first: tuple[Reference, ...]
    total: int


def read_survey(raw: bytes, limits: StructureLimits) -> Survey:
    text, source, html = _read(raw, limits)
    problems = tuple(left_in(summarize(raw).subject, text, html, _urls(text, html)))
    if source is None or html is None:
        return Survey(None, 0, {}, problems)
    size = len(source.encode(errors="replace"))
    return Survey(size, html.elements, dict(+html.uses), (*problems, *of_html(size, text, html)))


def read_references(raw: bytes, limits: StructureLimits) -> References:
    """Each URL once, less those that point into the mail itself."""
    text, _, html = _read(raw, limits)
    found = [
        Reference(url[: LONGEST_URL + 1], kind)
        for url, kind in _urls(text, html).items()
        if not url[:5].lower().startswith(("#", "cid:", "data:"))
    ]
    return References(tuple(found[:MOST_URLS]), len(found))


def _read(raw: bytes, limits: StructureLimits) -> tuple[str, str | None, Inventory | None]:
    defects = Defects()
    root = parse_message(raw, limits, defects).root
    roles = assign_roles(root)
    source = read_body(roles.html, defects)
    media_types = {part.content_id: part.media_type for part in root.leaves() if part.content_id}
    html = None if source is None else Inventory(source, media_types)
    return read_body(roles.text, defects) or "", source, html


def _urls(text: str, html: Inventory | None) -> dict[str, Kind]:
    urls = dict(html.urls) if html else {}
    # Text may speak of any kind of URL, such as postgres://host:port, without offering it as a link.
    for url, _, _ in find_urls(f"{html.prose}\n{text}" if html else text):
        if url[:8].lower().startswith(("http://", "https://")):
            urls.setdefault(url, "link")
    return urls
