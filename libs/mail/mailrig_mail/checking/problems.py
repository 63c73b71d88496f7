"""What breaks a mail in any client, whichever features it uses."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from mailrig_contracts.limits import KIB
from mailrig_mail.checking.inventory import Inventory
from mailrig_mail.checking.placeholders import find_placeholders, has_mark
from mailrig_mail.defects import quote
from mailrig_mail.links.faults import is_unfilled

CLIPPED_BYTES = 102 * KIB
_MOST_EXAMPLES, _LONGEST_EXAMPLE = 10, 200

Kind = Literal["placeholder", "clipped", "no-text-part", "missing-alt"]


@dataclass(frozen=True, slots=True)
class Problem:
    kind: Kind
    message: str
    count: int = 1
    examples: tuple[str, ...] = ()


def left_in(subject: str, text: str, html: Inventory | None, urls: Iterable[str]) -> Iterator[Problem]:
    # The text part has no way to set code apart, so the HTML's word is taken for it.
    meant = set(find_placeholders(html.code)) if html else set()
    places = {
        "The subject": find_placeholders(subject),
        "The HTML": find_placeholders(html.prose if html else ""),
        "The text part": (each for each in find_placeholders(text) if each not in meant),
        "A link or an image": (url for url in urls if _is_unfilled(url)),
    }
    for place, placeholders in places.items():
        if found := Counter(placeholders):
            message = f"{place} holds a placeholder or a missing value: {quote(next(iter(found)), 120)}."
            yield Problem("placeholder", message, found.total(), _examples(found))


def of_html(size: int, text: str, html: Inventory) -> Iterator[Problem]:
    if size > CLIPPED_BYTES:
        yield Problem(
            "clipped",
            f"The HTML has {size / KIB:,.1f} KB. Gmail hides what comes after 102 KB behind a link.",
        )
    if not text.strip():
        yield Problem("no-text-part", "There is no text part, for readers and spam filters that want one.")
    if count := html.images_without_alt.total():
        images = "An image has" if count == 1 else f"{count} images have"
        message = f'{images} no alt text, to stand in while images are blocked. Use alt="" for decoration.'
        yield Problem("missing-alt", message, count, _examples(html.images_without_alt))


def _is_unfilled(url: str) -> bool:
    return not url.startswith(("data:", "cid:")) and (is_unfilled(url) or has_mark(url))


def _examples(found: Iterable[str]) -> tuple[str, ...]:
    return tuple(each[:_LONGEST_EXAMPLE] for each in islice(found, _MOST_EXAMPLES))
