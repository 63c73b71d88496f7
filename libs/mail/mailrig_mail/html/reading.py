"""Reads the links and the visible text of HTML, with lexbor."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser, LexborNode

from mailrig_contracts.patterns import regex
from mailrig_mail.html.base import trimmed
from mailrig_mail.html.css import hidden_classes, hides
from mailrig_mail.html.sanitizer import PLACEHOLDER, Sanitized
from mailrig_mail.html.vocabulary import BLOCKS, DROPPED_WHOLE, TABLE_PARTS

# Marks where a line ends on screen, which a newline in the source does not.
_BREAK = "\x1e"
# Sanitized tags are all written alike, so the marks can go in as text, which is far cheaper than nodes.
_LINE_TAGS = "|".join(sorted(BLOCKS - {"table"} | {"br"}))
_LINE_EDGE = regex(rf"<(?=/(?:(?:{_LINE_TAGS}|caption)>|t[dh]>\s*+</tr>)|(?:{_LINE_TAGS}|table)[ >])")
_WORD_EDGE = regex(
    rf"<(?=/?(?:{'|'.join(sorted(BLOCKS | TABLE_PARTS | {'br'}))})[\s/>])", re.IGNORECASE | re.ASCII
)
_PREFORMATTED = regex(r"<pre[ >].*?</pre>", re.DOTALL)
_MAYBE_HIDDEN = "[style*=display i][style*=none i],[style*=hidden i],[style*=opacity i]"
_NO_TEXT = ("style", "title", "xml")
# They may be nested, and then each holds the text of all the others.
_MOST_HIDDEN = 10
# Zero-width characters pad preheaders, and keep phones from turning a code into a link.
_INVISIBLE = "\u00ad\u034f\u200b\u2060\ufeff"
# In Persian, in Indic scripts and in emoji they are part of the spelling.
_IDLE_JOINERS = regex("[\u200c\u200d](?<![^\x00-\xff].)[\u200c\u200d]*")


@dataclass(frozen=True, slots=True)
class Anchor:
    href: str
    text: str


@dataclass(frozen=True, slots=True)
class Reading:
    # With a line for each block or table row.
    visible_text: str = ""
    anchors: tuple[Anchor, ...] = ()
    # The sanitized HTML that was read, for `Emphasis`.
    markup: str = field(default="", repr=False)


@dataclass(frozen=True, slots=True)
class Words:
    """Each text is on one line."""

    visible: str = ""
    with_hidden: str = ""
    # Where the links lead, and what the first hidden elements say.
    unseen: tuple[str, ...] = ()


def read_sanitized(sanitized: Sanitized) -> Reading:
    tree = _parse(sanitized.for_everyone)
    links = tree.css("[href],template")
    for node in list(_hidden(tree)):
        node.decompose(recursive=False)
    lines = _visible(tree.root.text() if tree.root else "").replace("\n", " ").replace(_BREAK, "\n")
    text = "\n".join(" ".join(words) for words in map(str.split, io.StringIO(lines)) if words)
    anchors = tuple(_with_outlook_links(_anchors(links), sanitized.outlook_only))
    return Reading(text, anchors, sanitized.for_everyone)


def read_words(guarded_source: str) -> Words:
    """It skips the sanitizer, and so takes a third of the time."""
    tree = LexborHTMLParser(_WORD_EDGE.sub(" <", guarded_source), options=LexborDocumentOptions.WO_EVENTS)
    hidden = [node for node in _hidden(tree) if node.tag not in _NO_TEXT]
    for node in tree.css(",".join((*_NO_TEXT, *DROPPED_WHOLE))):
        node.decompose(recursive=False)
    whole = _one_line(tree.root)
    unseen = [node.attrs.sget("href") for node in tree.css("a[href^=http i]")]
    unseen += map(_one_line, hidden[:_MOST_HIDDEN])
    for node in hidden:
        node.decompose(recursive=False)
    return Words(_one_line(tree.root) if hidden else whole, whole, tuple(dict.fromkeys(unseen)))


def _one_line(node: LexborNode | None) -> str:
    return _collapse(_visible(node.text() if node else ""))


def _parse(html: str) -> LexborHTMLParser:
    html = _PREFORMATTED.sub(lambda block: block[0].replace("\n", _BREAK), html)
    html = _LINE_EDGE.sub(f"{_BREAK}<", html).replace("</td>", " </td>").replace("</th>", " </th>")
    return LexborHTMLParser(f"<!doctype html><body>{html}", options=LexborDocumentOptions.WO_EVENTS)


def _hidden(tree: LexborHTMLParser) -> Iterator[LexborNode]:
    selectors: set[str] = set()
    for sheet in tree.tags("style"):
        if sheet.attrs.sget("media", "all") in ("all", "screen"):
            selectors.update(hidden_classes(sheet.text()))
    yield from tree.css("style,title,xml,[hidden]")
    yield from (node for node in tree.css(_MAYBE_HIDDEN) if hides(node.attrs.sget("style")))
    for node in tree.css("[class]:not([style*=display i])") if selectors else ():
        classes = node.attrs.sget("class").split()
        if any(f".{each}" in selectors or f"{node.tag}.{each}" in selectors for each in classes):
            yield node


def _anchors(links: list[LexborNode]) -> list[Anchor | None]:
    """None stands for a placeholder."""
    found: list[Anchor | None] = []
    # From the inside out, and each taken away once read, so that nested links share no text.
    for node in reversed(links):
        href = trimmed(node.attrs.sget("href")).replace(_BREAK, "")
        tag = node.tag or ""
        if tag == "template":
            found.append(None)
        elif href and (tag in ("a", "area") or tag.startswith("v:")):
            text = _collapse(_visible(node.text()))
            text = text or _collapse(" ".join(each.attrs.sget("alt") for each in node.css("[alt]")))
            found.append(Anchor(href, text))
            node.decompose(recursive=False)
    return found[::-1]


def _with_outlook_links(anchors: list[Anchor | None], outlook_only: list[str]) -> Iterator[Anchor]:
    """A button is often written twice, once for Outlook alone. That twin is left out."""
    for_everyone = {anchor.href for anchor in anchors if anchor}
    links = _parse(PLACEHOLDER.join(outlook_only)).css("[href],template") if outlook_only else []
    for_outlook = iter(_anchors(links))
    for anchor in anchors:
        if anchor:
            yield anchor
            continue
        while outlook_anchor := next(for_outlook, None):
            if outlook_anchor.href not in for_everyone:
                yield outlook_anchor


def _visible(text: str) -> str:
    if text.isascii():
        return text
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return _IDLE_JOINERS.sub("", text)


def _collapse(text: str) -> str:
    return " ".join(text.split())
