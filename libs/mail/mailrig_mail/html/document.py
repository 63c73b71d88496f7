"""One pass over a mail's HTML that yields its sanitized form, its links and its visible text."""

import io
import re
from dataclasses import dataclass
from functools import lru_cache

from mailrig_contracts.limits import LimitExceeded
from mailrig_mail.html.anchors import Anchor, Anchors
from mailrig_mail.html.css import clean_css, hidden_classes
from mailrig_mail.html.nesting import OpenElements
from mailrig_mail.html.policy import StartTag, clean_start_tag, escape_text, is_allowed
from mailrig_mail.html.tokens import RAW_TEXT_ELEMENTS, decode_entities, tokenize
from mailrig_mail.html.visible import SEPARATORS, lay_out

# The doctype decides between quirks and standards mode, and so the layout.
_DOCTYPE = re.compile(r"""<!doctype [\w\s"'/:.-]*+>""", re.IGNORECASE | re.ASCII)
_CONDITION = re.compile(r"<!(?:--)?\s*+\[if\s([\w\s!&|().]{1,200}+)\](?:--)?>", re.IGNORECASE | re.ASCII)
_END_OF_CONDITION = re.compile(r"<!(?:--\s*+<!)?\[endif\]", re.IGNORECASE)
_UNSEEN_ELEMENTS = frozenset({"template", "xml", "svg", "datalist"})
_CACHED_TAGS = 2048


@dataclass(frozen=True, slots=True)
class Document:
    html: str
    visible_text: str
    anchors: tuple[Anchor, ...]
    # Set if the nesting went past the limit. The document then ends there.
    exceeded: LimitExceeded | None


def read_html(source: str, max_depth: int) -> Document:
    reader = _Reader(max_depth)
    exceeded = None
    try:
        reader.read(source.replace("\0", "\ufffd"))
    except LimitExceeded as error:
        exceeded = error.with_traceback(None)
    return Document(
        reader.html.getvalue(), lay_out(reader.text.getvalue()), reader.anchors.finish(), exceeded
    )


class _Reader:
    def __init__(self, max_depth: int) -> None:
        self.html = io.StringIO()
        self.text = io.StringIO()
        self.anchors = Anchors()
        self._elements = OpenElements(max_depth)
        self._hidden_classes: set[str] = set()
        # Where the outermost hidden element stands among the open ones, while there is one.
        self._hidden_at: int | None = None
        self._in_conditional = False
        # Mail repeats its tags, styles and all. The cache goes with the reader, as it holds content.
        self._clean_start_tag = lru_cache(_CACHED_TAGS)(clean_start_tag)

    def read(self, source: str) -> None:
        for text, slash, name, attributes, content, comment in tokenize(source):
            if text:
                self._text(text)
            if slash:
                self._end_tag(name)
            elif name in RAW_TEXT_ELEMENTS:
                self._raw_text_element(name, attributes, content)
            elif name:
                self._start_tag(name, attributes)
            elif comment and not self._in_conditional:
                self._comment(comment)

    def _text(self, text: str) -> None:
        self.html.write(escape_text(text))
        text = decode_entities(text)
        if self.anchors.element:
            self.anchors.add_text(text)
        if self._hidden_at is None and not self._in_conditional:
            self.text.write(text if self._elements.is_open("pre") else text.replace("\n", " "))

    def _start_tag(self, name: str, attributes: str) -> None:
        tag = self._clean_start_tag(name, attributes)
        if not self._in_conditional:
            position = self._elements.start(name, attributes)
            if self._hidden_at is not None:
                self._reveal(len(self._elements) if position is None else position)
            if self._hidden_at is None and position is not None and self._hides(name, tag):
                self._hidden_at = position
            self._separate(name)
        self.html.write(tag.markup)
        if name == "a" or ("href" in tag.attributes and (name == "area" or name.startswith("v:"))):
            self.anchors.start(name, tag.attributes.get("href", ""), is_conditional=self._in_conditional)
        if self.anchors.element and "alt" in tag.attributes:
            self.anchors.add_alt(tag.attributes["alt"])
        if name == "area":
            self.anchors.end()

    def _end_tag(self, name: str) -> None:
        if is_allowed(name):
            self.html.write(f"</{name}>")
        if name == self.anchors.element:
            self.anchors.end()
        if not self._in_conditional:
            self._elements.end(name)
            self._separate(name)
            if self._hidden_at is not None:
                self._reveal(len(self._elements))
            if self.anchors.element == "a" and name in ("td", "table") and not self._elements.is_open("a"):
                self.anchors.end()

    def _raw_text_element(self, name: str, attributes: str, content: str) -> None:
        if name == "style":
            sheet = clean_css(content)
            tag = self._clean_start_tag(name, attributes)
            self.html.write(f"{tag.markup}{sheet}</style>")
            if not self._in_conditional and tag.attributes.get("media", "all") in ("all", "screen"):
                self._hidden_classes.update(hidden_classes(sheet))
        elif name == "title":
            self.html.write(f"<title>{escape_text(content)}</title>")
        elif name in ("textarea", "xmp"):
            self._text(content)

    def _comment(self, comment: str) -> None:
        """Keeps the doctype and Outlook's conditionals. Other comments are dropped."""
        if condition := _CONDITION.match(comment):
            inside = comment[condition.end() :].removesuffix("-->")
            if inside.strip("<!-> \n"):
                self._conditional(condition[1], inside)
            else:
                # `<!--[if !mso]><!-->` and its variants: what follows is ordinary markup.
                self.html.write(f"<!--[if {condition[1]}]><!-->")
        elif _END_OF_CONDITION.match(comment):
            self.html.write("<!--<![endif]-->")
        elif _DOCTYPE.fullmatch(comment):
            self.html.write(comment)

    def _conditional(self, condition: str, inside: str) -> None:
        """Markup for Outlook alone is sanitized like the rest, and stays in its comment.

        Unwrapped, it would show every button twice and force Outlook's fixed-width tables on a
        browser. Its tags need not balance, so they are kept off the stack of open elements.
        """
        self.html.write(f"<!--[if {condition}]>")
        self._in_conditional = True
        outer_link = self.anchors.element
        self.read(inside)
        if self.anchors.element != outer_link:
            self.anchors.end()
        self._in_conditional = False
        self.html.write("<![endif]-->")

    def _hides(self, name: str, tag: StartTag) -> bool:
        if tag.is_hidden or name in _UNSEEN_ELEMENTS:
            return True
        if not self._hidden_classes or "class" not in tag.attributes:
            return False
        return "display" not in tag.attributes.get("style", "") and any(
            f".{each}" in self._hidden_classes or f"{name}.{each}" in self._hidden_classes
            for each in tag.attributes["class"].split()
        )

    def _reveal(self, still_open: int) -> None:
        if self._hidden_at is not None and still_open <= self._hidden_at:
            self._hidden_at = None

    def _separate(self, name: str) -> None:
        if name in SEPARATORS and self._hidden_at is None:
            self.text.write(SEPARATORS[name])
            if self.anchors.element:
                self.anchors.add_text(" ")
