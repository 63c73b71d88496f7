"""Gathers a mail's URLs from its hrefs and its text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from heapq import merge
from operator import itemgetter

from mailrig_mail.defects import Defects, quote
from mailrig_mail.links.action import ActionLinkFinder
from mailrig_mail.links.faults import fault_of
from mailrig_mail.links.hrefs import find_hrefs
from mailrig_mail.links.mentions import Found, in_html, in_text
from mailrig_mail.urls.finding import find_urls

# Each URL that is not found in the source costs a search to its end.
_MOST_MISSES = 10
_LONGEST_QUOTE = 300


@dataclass(frozen=True, slots=True)
class Links:
    # Those of the HTML in order, then those that only the text has.
    urls: tuple[str, ...]
    # Those of the text alone, with their repeats.
    in_text: tuple[str, ...]
    action: str | None


def read_links(
    source: str, visible_text: str, text: str, unsubscribe: str, has_code: bool, defects: Defects
) -> Links:
    """`source` is the HTML as it was sent, and `unsubscribe` the value of List-Unsubscribe."""
    hrefs, shown, written = list(find_hrefs(source)), list(find_urls(visible_text)), list(find_urls(text))
    linked = _set_of(hrefs)
    unlinked = [each for each in shown if each[0] not in linked]
    of_html = merge(hrefs, _placed(unlinked, source), key=itemgetter(1)) if unlinked else hrefs
    text_urls = tuple(map(itemgetter(0), written))
    urls = dict.fromkeys([*map(itemgetter(0), of_html), *text_urls])
    # Text may speak of any kind of URL, such as postgres://host:port, without offering it as a link.
    checked = (url for url in urls if url in linked or url.startswith(("http://", "https://")))
    defects.note_some(_warnings(checked))
    finder = ActionLinkFinder(_set_of(shown), _set_of(find_urls(unsubscribe)), has_code)
    action = finder.find([*in_html(source, hrefs), *in_text(visible_text, unlinked)], in_text(text, written))
    return Links(tuple(filter(None, urls)), text_urls, action)


def _set_of(found: Iterable[Found]) -> set[str]:
    return set(map(itemgetter(0), found))


def _placed(urls: list[Found], source: str) -> Iterator[Found]:
    """URLs of the visible text, each with its place in the source, or else that of the one before."""
    at, misses = 0, 0
    for url, _, _ in urls:
        found = source.find(url.partition("&")[0], at) if misses < _MOST_MISSES else -1
        at, misses = (found + 1, misses) if found >= 0 else (at, misses + 1)
        yield url, at, at


def _warnings(urls: Iterable[str]) -> Iterator[str]:
    for url in urls:
        if fault := fault_of(url):
            yield f"The link {quote(url, _LONGEST_QUOTE)} {fault}."
