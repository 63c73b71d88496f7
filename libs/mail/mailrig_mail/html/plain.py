"""Writes HTML as plain text, in the layout that Mailpit gives a mail which has no text of its own.

A link is followed by `( its URL )`, bold text stands between stars, and headings are ruled.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser, LexborNode

from mailrig_contracts.patterns import regex
from mailrig_mail.html.document import guard_source

_SPACES = regex(r"[ \t\r\n]+")
_BLANK_LINES = regex(r"\n{3,}")
_SILENT = frozenset({"head", "script", "style"})
_RULERS = {"h1": "*", "h2": "-", "h3": "-"}
# Each level repeats what it holds, or adds to each of its lines.
_DEEPEST = 5


@dataclass(slots=True)
class _Page:
    depth: int = 0
    pieces: list[str] = field(default_factory=list)
    needs_space: bool = True
    is_line_empty: bool = True
    has_ended_division: bool = False
    is_verbatim: bool = False
    quotes: int = 0

    def write(self, text: str) -> None:
        if not text:
            return
        if self.needs_space and not text[0].isspace() and text[0] != ".":
            self.pieces.append(" ")
        self.needs_space, self.is_line_empty = not text[-1].isspace(), text[-1] == "\n"
        self.pieces.append(
            text.replace("\n", f"\n{'>' * min(self.quotes, _DEEPEST)} ") if self.quotes else text
        )

    @property
    def text(self) -> str:
        return "".join(self.pieces)


Steps = Iterator[tuple[LexborNode, _Page]]
"""Yields each node that is to be written before it goes on. HTML nests deeper than Python's calls may."""


def plain_text(html: str, max_depth: int) -> str:
    source = guard_source(html.removeprefix("\ufeff"), max_depth).source
    root, page = LexborHTMLParser(source, options=LexborDocumentOptions.WO_EVENTS).root, _Page()
    pending = [_inside(root, page)] if root else []
    while pending:
        if not (step := next(pending[-1], None)):
            pending.pop()
        elif step[0].is_element_node:
            pending.append(_element(*step))
        elif step[0].is_text_node:
            text = step[0].text_content or ""
            step[1].write(text if step[1].is_verbatim else _SPACES.sub(" ", text).strip())
    return _BLANK_LINES.sub("\n\n", page.text.replace("\n ", "\n")).strip()


def _inside(node: LexborNode, page: _Page) -> Steps:
    return ((child, page) for child in node.iter(include_text=True))


def _element(node: LexborNode, page: _Page) -> Steps:
    page.has_ended_division = False
    match tag := node.tag or "":
        case "br":
            page.write("\n")
        case "p" | "ul" | "table":
            page.write("\n\n")
            yield from _inside(node, page)
            page.write("\n\n")
        case "li":
            page.write("* ")
            yield from _inside(node, page)
            page.write("\n")
        case "div":
            page.write("" if page.is_line_empty else "\n")
            yield from _inside(node, page)
            page.write("" if page.has_ended_division else "\n")
            page.has_ended_division = True
        case "blockquote":
            page.quotes += 1
            page.write("\n\n" if page.quotes == 1 else "\n")
            yield from _inside(node, page)
            page.quotes -= 1
            page.write("\n\n")
        case "pre":
            page.is_verbatim = True
            yield from _inside(node, page)
            page.is_verbatim = False
        case "a":
            yield from _link(node, page)
        case "b" | "strong" if page.depth < _DEEPEST:
            yield from _inside(node, bold := _Page(page.depth + 1, needs_space=False))
            page.write(f"*{bold.text}*")
        case "h1" | "h2" | "h3" if page.depth < _DEEPEST:
            yield from _inside(node, title := _Page(page.depth + 1))
            ruler = _RULERS[tag] * (max(map(len, title.text.split("\n"))) - 1)
            page.write("\n".join(["\n", *([] if tag == "h3" else [ruler]), title.text, ruler, "\n"]))
        case _ if tag not in _SILENT:
            yield from _inside(node, page)


def _link(node: LexborNode, page: _Page) -> Steps:
    only = node.first_child if node.first_child and not node.first_child.next else None
    if only and only.tag == "img":
        page.write(only.attrs.sget("alt"))
    else:
        yield from _inside(node, page)
    target = node.attrs.sget("href").strip().removeprefix("mailto:")
    if target and not (only and only.text_content == target):
        page.write(f"( {target} )")
