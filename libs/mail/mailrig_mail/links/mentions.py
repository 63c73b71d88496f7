"""How a link is presented: its label, its looks and the words around it.

These are read only when asked for, since most links are ruled out by their URL alone.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.html.css import hides

# A URL, and where it or its start tag starts and ends.
Found = tuple[str, int, int]

# A mail that asks for something does so early.
_MOST_LINKS = 100
_TEXT_REACH, _MARKUP_REACH = 400, 2500
_LINK_END = regex(r"</?(?:[aA]|v:(?:roundrect|rect|shape|oval))[\s>]")
_BLOCK_TAG = regex(r"</?(?:p|div|t[dhr]|table|h[1-6]|li|center)\b[^<>]*+>", re.IGNORECASE)
_LINE_BREAK = regex(r"<[bB][rR]\b[^<>]*+>")
_TAG = regex(r"<[^<>]*+>?")
_ALT = regex(r"""\salt\s*+=\s*+["']([^"']*+)""", re.IGNORECASE)
_NAMED_BUTTON = regex(r"""(?:class|role|id)=["']?[^"'<>=]{0,200}?(?:btn|button|\bcta\b)|<button|<v:""")
_FILLED = regex(r"(?:background(?:-color)?\s*+:|bgcolor=)\s*+(?!transparent|none|inherit)")
_OUTLINED = regex(r"border\s*+:\s*+(?:[1-9]|solid)")
_PADDED = regex(r"padding[a-z-]*+\s*+:[0\spx]*+[1-9.]|display\s*+:\s*+(?:inline-)?block|radius")


@dataclass(frozen=True, slots=True)
class Looks:
    # In lower case. An image's alt text stands in for it.
    label: str = ""
    is_button: bool = False
    is_image: bool = False
    is_hidden: bool = False


@dataclass(frozen=True, slots=True)
class Surroundings:
    """In lower case."""

    # The paragraph up to the link, or the one before if the link opens its own.
    before: str
    # The rest of its line.
    after: str
    is_alone: bool


@dataclass(frozen=True, slots=True)
class Mention:
    """A URL in plain text."""

    url: str
    source: str
    start: int
    end: int

    def looks(self) -> Looks:
        return Looks()

    def surroundings(self) -> Surroundings:
        before = self.source[max(0, self.start - _TEXT_REACH) : self.start]
        return _surroundings(before, self.source[self.end : self.end + _TEXT_REACH])


class Link(Mention):
    """An element with an href. `start` and `end` are those of its start tag."""

    __slots__ = ()

    def looks(self) -> Looks:
        tag, inside = self.source[self.start : self.end][:_MARKUP_REACH].lower(), self._inside().lower()
        label = _words(inside)
        is_image = not label and "<img" in inside
        if is_image:
            label = _words(" ".join(_ALT.findall(inside)))
        is_button = not is_image and (_is_button(tag + inside) or self._fills_a_button(tag))
        return Looks(label, is_button, is_image, hides(tag.replace('"', ";")))

    def surroundings(self) -> Surroundings:
        before = self.source[max(0, self.start - _MARKUP_REACH) : self.start]
        if self.start > _MARKUP_REACH:
            before = before.partition(">")[2]
        before = before.rpartition("</style>")[2].rpartition("</title>")[2]
        end = self.end + len(self._inside())
        return _surroundings(_lines(before)[-_TEXT_REACH:], _lines(self.source[end : end + _TEXT_REACH]))

    def _inside(self) -> str:
        end = _LINK_END.search(self.source, self.end, self.end + _MARKUP_REACH)
        return self.source[self.end : end.start()] if end else ""

    def _fills_a_button(self, tag: str) -> bool:
        """For Outlook's sake a button is often a coloured cell, with the link as all that it holds."""
        at = self.source.rfind("<", max(0, self.start - _MARKUP_REACH), self.start)
        parent = self.source[at : self.start].lower().rstrip() if at >= 0 else ""
        if parent.startswith("</") or not parent.endswith(">"):
            return False
        is_shaped = "radius" in parent or _PADDED.search(tag)
        return bool(_NAMED_BUTTON.search(parent) or (is_shaped and _FILLED.search(parent)))


def in_html(source: str, hrefs: list[Found]) -> Iterator[Mention]:
    return (Link(url, source, start, end) for url, start, end in hrefs[:_MOST_LINKS])


def in_text(text: str, urls: list[Found]) -> Iterator[Mention]:
    return (Mention(url, text, start, end) for url, start, end in urls[:_MOST_LINKS])


def _is_button(markup: str) -> bool:
    if _NAMED_BUTTON.search(markup):
        return True
    return bool((_FILLED.search(markup) or _OUTLINED.search(markup)) and _PADDED.search(markup))


def _words(markup: str) -> str:
    return " ".join(html.unescape(_TAG.sub("", markup)).split())


def _lines(markup: str) -> str:
    marked = _LINE_BREAK.sub("\n", _BLOCK_TAG.sub("\n\n", markup.replace("\n", " ")))
    return html.unescape(_TAG.sub("", marked))


_BLANK_LINE = regex(r"\n[^\S\n]*+\n")
_BRACKETS = " \t\xa0\u200a\u200b\u202f<>()[]*-.:"


def _surroundings(before: str, after: str) -> Surroundings:
    after = after.partition("\n")[0]
    is_alone = not before.rpartition("\n")[2].strip(_BRACKETS) and not after.strip(_BRACKETS)
    paragraph = _BLANK_LINE.split(before.rstrip(_BRACKETS + "\n"))[-1]
    return Surroundings(" ".join(paragraph.lower().split()), after.lower(), is_alone)
