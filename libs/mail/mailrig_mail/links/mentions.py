"""How a link is presented: its label, its looks and the words around it.

These are read only when asked for, since most links are ruled out by their URL alone.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.html.css import hides
from mailrig_mail.urls.finding import find_urls

# A URL, and where it or its start tag starts and ends.
Found = tuple[str, int, int]

# A mail that asks for something does so early.
_MOST_LINKS = 100
_LONGEST_LABEL, _TEXT_REACH, _MARKUP_REACH = 80, 400, 2500
_LINK_END = regex(r"</?(?:[aA]|v:(?:roundrect|rect|shape|oval))[\s>]")
_BLOCK_TAG = regex(r"</?(?:p|div|t[dhr]|table|h[1-6]|li|center)\b[^<>]*+>", re.IGNORECASE)
_LINE_BREAK = regex(r"<[bB][rR]\b[^<>]*+>")
_TAG = regex(r"<[^<>]*+>?")
_WHOLE_LINK = regex(r"<[aA]\s(?:[^<]++|<(?!/?[aA][\s>]))*+</[aA]>")
_OTHER_LINK = "\ufffc"
_BLANK_LINE = regex(r"\n[^\S\n]*+\n")
# A question does not end one: "Not you? Click here" is a single thought.
_SENTENCE_END = regex(r"[.!|·•](?: |\Z)|[。！]")
_COLONS = (":", "：")
_WORD = regex(r"\w")
_DECORATION = " \t\n\xa0\u200a\u200b\u202f<>()[]*-"
_ALT = regex(r"""\salt\s*+=\s*+["']([^"']*+)""", re.IGNORECASE)
_NAMES = regex(r"""=(?:(?<=class=)|(?<=role=)|(?<=id=))["']?([^"'<>=]*+)""")
_BUTTON_NAME = regex(r"btn|button|\bcta\b")
_FILLED = regex(r"b(?:ackground(?:-color)?\s*+:|gcolor=)\s*+(?!transparent|none|inherit)")
_OUTLINED = regex(r"border\s*+:\s*+(?:[1-9]|solid)")
_PADDED = regex(r"padding[a-z-]*+\s*+:[0\spx]*+[1-9.]|display\s*+:\s*+(?:inline-)?block|radius")


@dataclass(frozen=True, slots=True)
class Looks:
    # In lower case. An image's alt text stands in for it.
    label: str = ""
    # A URL that is shown as the label, which is then empty.
    spelled: str | None = None
    is_button: bool = False
    is_image: bool = False
    is_hidden: bool = False


@dataclass(frozen=True, slots=True)
class Surroundings:
    """In lower case."""

    # Of the paragraph up to the link, or of the one before if the link opens its own.
    sentences: tuple[str, ...]
    continues_sentence: bool
    # The rest of its sentence.
    after: str
    # On its line.
    is_alone: bool
    # Alone, and above all of the mail's text.
    is_heading: bool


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
        # Punctuation that was trimmed off the URL belongs to the sentence.
        end = self.start + len(self.url) if self.source.startswith(self.url, self.start) else self.end
        return _surroundings(before, self.source[end : end + _TEXT_REACH])


class Link(Mention):
    """An element with an href. `start` and `end` are those of its start tag."""

    __slots__ = ()

    def looks(self) -> Looks:
        tag, inside = self.source[self.start : self.end][:_MARKUP_REACH].lower(), self._inside()
        label, inside = _words(inside), inside.lower()
        is_image = not label and "<img" in inside
        if is_image:
            label = _words(" ".join(_ALT.findall(inside)))
        is_button = not is_image and (_is_button(tag + inside) or self._fills_a_button(tag))
        spelled = next((url for url, _, _ in find_urls(label)), None)
        label = "" if spelled else label[:_LONGEST_LABEL].lower()
        return Looks(label, spelled, is_button, is_image, hides(tag.replace('"', ";")))

    def surroundings(self) -> Surroundings:
        end = self.end + len(self._inside())
        return _surroundings(self._text_before(), _lines(self.source[end : end + _TEXT_REACH]))

    def _text_before(self) -> str:
        start = max(0, self.start - _MARKUP_REACH)
        markup = self.source[start : self.start].partition(">")[2] if start else self.source[: self.start]
        markup = markup.rpartition("</style>")[2].rpartition("</title>")[2]
        # One paragraph is wanted, so the markup before the last one that has ended need not be read.
        paragraph = max(0, markup.rfind("<p", 0, max(0, markup.rfind("</p>"))))
        text = _lines(markup[paragraph:])
        return (text if not paragraph or _WORD.search(text) else _lines(markup))[-_TEXT_REACH:]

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
        return bool(_is_named_button(parent) or (is_shaped and _FILLED.search(parent)))


def in_html(source: str, hrefs: list[Found]) -> Iterator[Mention]:
    return (Link(url, source, start, end) for url, start, end in hrefs[:_MOST_LINKS])


def in_text(text: str, urls: list[Found]) -> Iterator[Mention]:
    return (Mention(url, text, start, end) for url, start, end in urls[:_MOST_LINKS])


def _is_named_button(markup: str) -> bool:
    return any(map(_BUTTON_NAME.search, _NAMES.findall(markup)))


def _is_button(markup: str) -> bool:
    if "<button" in markup or markup.startswith("<v:") or _is_named_button(markup):
        return True
    return bool((_FILLED.search(markup) or _OUTLINED.search(markup)) and _PADDED.search(markup))


def _words(markup: str) -> str:
    return " ".join(html.unescape(_TAG.sub("", markup)).split())


def _lines(markup: str) -> str:
    """The text of markup, with a mark in place of other links, whose labels say nothing of this one."""
    marked = _BLOCK_TAG.sub("\n\n", _WHOLE_LINK.sub(_OTHER_LINK, markup.replace("\n", " ")))
    return html.unescape(_TAG.sub("", _LINE_BREAK.sub("\n", marked)))


def _surroundings(before: str, after: str) -> Surroundings:
    rest_of_line = after.partition("\n")[0]
    opens_line = not before.rpartition("\n")[2].strip(_DECORATION + ".:")
    is_alone = opens_line and not rest_of_line.strip(_DECORATION + ".:")
    is_heading = is_alone and not _WORD.search(before) and bool(_WORD.search(after))
    paragraph = _BLANK_LINE.split(before.rstrip(_DECORATION))[-1]
    # What stands before an earlier link is about that one.
    if "://" in paragraph:
        paragraph = "".join(paragraph.rpartition("://")[2].split(maxsplit=1)[1:])
    elif opens_line and not paragraph.endswith(_COLONS):
        paragraph = paragraph.rpartition(_OTHER_LINK)[2]
    *finished, unfinished = _SENTENCE_END.split(" ".join(paragraph.lower().split()))
    sentences = tuple(filter(None, (*finished, unfinished)))
    rest = _SENTENCE_END.split(rest_of_line.partition("://")[0].partition(_OTHER_LINK)[0], 1)[0]
    continues_sentence = unfinished.endswith(_COLONS) if is_alone else bool(unfinished)
    return Surroundings(sentences, continues_sentence, rest.lower(), is_alone, is_heading)
