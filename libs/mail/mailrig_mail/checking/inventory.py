"""One pass over a mail's HTML, for all that the checks want to know of it."""

import html
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Literal

from mailrig_contracts.patterns import regex
from mailrig_mail.checking import html_features
from mailrig_mail.checking.markup import Audience, attributes_of, pieces
from mailrig_mail.checking.styles import read_styles
from mailrig_mail.html.base import find_base
from mailrig_mail.html.css import hides
from mailrig_mail.html.vocabulary import BLOCKS, TABLE_PARTS

Kind = Literal["link", "image", "resource"]
_CODE = ("code", "pre", "samp", "kbd")
_BREAKS = BLOCKS | TABLE_PARTS | {"br", "title"}
_HTML5 = regex(r"(?i)<!doctype\s++html\s*+>")
# A URL may hold commas, but does not end in one (WHATWG HTML §4.8.4.3.10).
_CANDIDATE = regex(r"([^\s,]\S*+)(?:(?<!,)[^,]*+)?+")
_HUGE_NUMBER = regex(r"&#[0-9]{20,}+")


class Inventory:
    def __init__(self, source: str, media_types: Mapping[str, str]) -> None:
        self.elements = 0
        self.uses = Counter[tuple[str, Audience]]()
        self.urls: dict[str, Kind] = {}
        self.images_without_alt = Counter[str]()
        self._media_types = media_types
        self._base = find_base(source)
        self._prose: list[str] = []
        self._code: list[str] = []
        self._labels: list[str] = []
        # Mail repeats its tags and styles, so each is read once.
        self._styles = Counter[tuple[str, Audience]]()
        for (name, written, audience), count in self._walk(source).items():
            self._tag(name, attributes_of(written), audience, count)
        for (css, audience), count in self._styles.items():
            self._style(css, audience, count)

    @property
    def prose(self) -> str:
        """What a reader is shown, with `alt` texts and tooltips, but not what is set as code."""
        return "\n".join([_decoded("".join(self._prose)), *self._labels])

    @property
    def code(self) -> str:
        return _decoded("".join(self._code))

    def _walk(self, source: str) -> Counter[tuple[str, str, Audience]]:
        tags = Counter[tuple[str, str, Audience]]()
        previous, open_code = "", 0
        for piece in pieces(source):
            name, written, audience = piece
            if name == "#text":
                if previous == "style":
                    self._styles[written, audience] += 1
                elif previous != "script":
                    (self._code if open_code else self._prose).append(written.replace("\n", " "))
            elif name == "#doctype":
                self.uses["html-doctype", audience] += bool(_HTML5.match(written))
            elif name == "#comment":
                self.uses["html-comments", audience] += written.startswith("<!--")
                if written.startswith(("<?php", "<?=")):
                    self._prose.append(written)
            else:
                element, is_end = name.removeprefix("/"), name.startswith("/")
                if not is_end:
                    tags[piece] += 1
                if element in _CODE:
                    open_code = max(0, open_code + (-1 if is_end else 1))
                    self._prose.append("\ufffc")
                elif element in _BREAKS:
                    self._prose.append("\n")
                elif (name, written) == ("no", " value"):
                    # What Go's text templates print for a missing key, which a parser takes for a tag.
                    self._prose.append("<no value>")
            previous = name
        return tags

    def _tag(self, name: str, attributes: dict[str, str], audience: Audience, count: int) -> None:
        self.elements += count
        for slug in html_features.of_tag(name, attributes):
            self.uses[slug, audience] += count
        if style := attributes.get("style"):
            self._styles[style, audience] += count
        self._labels += filter(None, map(attributes.get, ("alt", "title")))
        for url, kind in _urls_of(name, attributes):
            self._url(url, kind, audience, count)
        if name == "img" and "alt" not in attributes and not _is_decoration(attributes):
            self.images_without_alt[attributes.get("src", "")] += count

    def _style(self, css: str, audience: Audience, count: int) -> None:
        styles = read_styles(css)
        for slug, times in styles.features.items():
            self.uses[slug, audience] += count * times
        for url in styles.images:
            self._url(url, "image", audience, count)
        for url in styles.resources:
            self._url(url, "resource", audience, count)

    def _url(self, url: str, kind: Kind, audience: Audience, count: int) -> None:
        self.urls.setdefault(self._base.resolve(url) if self._base else url, kind)
        if kind == "image":
            for slug in html_features.of_image(url, self._media_types):
                self.uses[slug, audience] += count


def _urls_of(name: str, attributes: Mapping[str, str]) -> Iterator[tuple[str, Kind]]:
    is_vml = name.startswith("v:")
    if "href" in attributes:
        if name in ("a", "area") or is_vml:
            yield attributes["href"], "link"
        elif name == "link" and "stylesheet" in attributes.get("rel", "").lower():
            yield attributes["href"], "resource"
    if "src" in attributes:
        if name in ("img", "input") or is_vml:
            yield attributes["src"], "image"
        elif name in ("video", "audio", "source"):
            yield attributes["src"], "resource"
    for url in filter(None, map(attributes.get, ("background", "poster"))):
        yield url, "image"
    for url in _CANDIDATE.findall(attributes.get("srcset", "")):
        yield url.rstrip(","), "image"


def _is_decoration(attributes: Mapping[str, str]) -> bool:
    """A tracking pixel, or an image that a screen reader is told to skip or has another name for."""
    is_pixel = all(attributes.get(side, "").removesuffix("px") in ("0", "1") for side in ("width", "height"))
    is_skipped = attributes.get("role") in ("presentation", "none") or attributes.get("aria-hidden") == "true"
    return is_pixel or is_skipped or "aria-label" in attributes or hides(attributes.get("style", ""))


def _decoded(text: str) -> str:
    """Python refuses to read a number of thousands of digits."""
    return html.unescape(_HUGE_NUMBER.sub("\ufffd", text))
