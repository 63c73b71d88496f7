"""A mail's HTML as a mail client shows it: with its `data:` images, parts, style sheets and backgrounds.

It is for a sandboxed frame alone, whose policy decides what may load.
"""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass

from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex
from mailrig_mail.html.base import Base, find_base, trimmed
from mailrig_mail.html.css_urls import clean_css_with_urls
from mailrig_mail.html.data_images import inert_image
from mailrig_mail.html.document import guard_source, in_frame
from mailrig_mail.html.frame import find_frame
from mailrig_mail.html.sanitizer import Sanitizer, SanitizerFailed, new_cleaner, schemes_in
from mailrig_mail.html.vocabulary import ATTRIBUTES
from mailrig_mail.urls.finding import is_dangerous

# The guard and nh3 drop every <link>, so it goes through them as an inert element that parses alike.
_LINK_START, _DISGUISED = regex(r"<[lL](?i:ink)(?=[\s/])"), '<source data-link=""'
# The sanitizer escapes "<" and ">" in text and attributes, and always writes double quotes.
_LINK_TAG = regex(rf"(<a|<area|{_DISGUISED})(?=[ >])([^<>]*+)>")
_ATTRIBUTE = regex(r' ([^\s=]++)="([^"]*+)"')
# A URL may hold commas, but not end in one (WHATWG HTML §4.8.4.3.10).
_CANDIDATE = regex(r"([^\s,](?:[^\s,]++|,++(?=\S))*+)([^,]*+)")
_REMOTE = regex(r"https?:|[/\\]{2}", re.IGNORECASE)
# A part's URL is far longer than the name that a mail may repeat a million times.
_MAX_GROWTH = 4 * KIB * KIB
# A mail client's defaults. In a layer, they yield to every rule of the mail's own.
_DEFAULTS = "<style>@layer{html{font-family:Arial,sans-serif;overflow-wrap:break-word}}</style>"


@dataclass(frozen=True, slots=True)
class Display:
    html: str
    # Whether it would load anything from the web, if it were let.
    has_remote_content: bool


def display_html(source: str, max_depth: int, part_url: Callable[[str], str | None]) -> Display:
    """`part_url` gives the URL at which a part is served, if the mail's URL names one."""
    guarded = guard_source(_LINK_START.sub(_DISGUISED, source), max_depth).source
    urls = _Urls(find_base(source), part_url)
    schemes = schemes_in(guarded) | {"data"}
    cleaner = new_cleaner(ATTRIBUTES | {"background"}, schemes, urls.attribute, has_comments=False)
    sanitizer = Sanitizer(cleaner, urls.css)
    try:
        fragment = _LINK_TAG.sub(urls.link_tag, sanitizer.fragment(guarded).html)
        document = in_frame(fragment, find_frame(source), sanitizer)
    except SanitizerFailed:
        return Display("", has_remote_content=False)
    return Display(document + _DEFAULTS, urls.has_remote)


class _Urls:
    """Points each URL of one document at what it names."""

    def __init__(self, base: Base | None, part_url: Callable[[str], str | None]) -> None:
        self.has_remote = False
        self._base = base
        self._part_url = part_url
        self._room = _MAX_GROWTH

    def attribute(self, element: str, name: str, value: str) -> str | None:
        if name == "style":
            return self.css(value)
        if name == "href":
            return None if is_dangerous(value) else value
        if name == "srcset":
            return ", ".join(
                self._image(url).replace(" ", "%20") + size for url, size in _CANDIDATE.findall(value)
            )
        if name in ("src", "poster", "background"):
            # Only Outlook draws VML.
            return None if element.startswith("v:") else self._image(value)
        return value

    def css(self, css: str) -> str:
        return clean_css_with_urls(css, self._locate)

    def link_tag(self, tag: re.Match[str]) -> str:
        """Decided on the whole tag, since nh3 shows a filter one attribute at a time."""
        start, attributes = tag[1], dict(_ATTRIBUTE.findall(tag[2]))
        href = html.unescape(attributes.get("href", ""))
        if start == _DISGUISED:
            # No policy stops `preconnect` or `dns-prefetch`, so no other relation may stay.
            relations = attributes.get("rel", "").lower().split()
            if not href or "stylesheet" not in relations or "alternate" in relations:
                return ""
            start = "<link"
            attributes = {name: attributes[name] for name in ("media", "disabled") if name in attributes}
            attributes |= {"rel": "stylesheet", "href": html.escape(self._locate(href))}
        elif href:
            # A link to the web leads there even if the mail holds a copy of the page.
            href = (href[:4].lower() == "cid:" and self._part(href)) or self._resolve(href)
            attributes |= {"href": html.escape(href), "rel": "noopener noreferrer"}
            attributes["target"] = "_self" if href.startswith("#") else "_blank"
        written = "".join(f' {name}="{value}"' for name, value in attributes.items())
        return f"{start}{written}>"

    def _image(self, written: str) -> str:
        url = self._locate(written)
        return inert_image(url) if url[:5].lower() == "data:" else url

    def _locate(self, written: str) -> str:
        url = trimmed(written)
        if url[:5].lower() == "data:" or url.startswith("#"):
            return url
        if is_dangerous(url):
            return ""
        absolute = self._resolve(url)
        if part := self._part(absolute) or (absolute != url and self._part(url)):
            return part
        self.has_remote |= _REMOTE.match(absolute) is not None
        return absolute

    def _resolve(self, url: str) -> str:
        return self._base.resolve(url) if self._base else url

    def _part(self, url: str) -> str | None:
        part = self._part_url(url) if self._room > 0 else None
        self._room -= len(part or "")
        return part
