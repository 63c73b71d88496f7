"""Keeps from the parsers the shapes on which they take quadratic time or memory.

Those are deep nesting, formatting that is opened again in every block, content between table cells,
thousands of attributes on a tag, and thousands of characters to escape in one text or attribute.
This is no sanitizer: all that it lets through goes to nh3.
"""

import io
import re
from dataclasses import dataclass

from mailrig_contracts.limits import KIB, LimitExceeded
from mailrig_contracts.patterns import regex
from mailrig_mail.html.nesting import OpenElements
from mailrig_mail.html.orderly import Strider
from mailrig_mail.html.tags import ATTRIBUTE, CONDITION, conditional_markup, end_tag, scan
from mailrig_mail.html.vocabulary import DROPPED_WHOLE, ELEMENTS

# Up to here the worst shape costs a tenth of a second, so ordinary mail is spared the check.
_FEW_TAGS, _FEW_CHARACTERS = 400, 32 * KIB
# In the nanoseconds of `OpenElements.work`.
_FREE_WORK, _WORK_FOR_A_CHARACTER = 200_000_000, 400
_MAX_ATTRIBUTES = 256
_FIRST_ATTRIBUTES = regex(rf"(?:{ATTRIBUTE}){{0,{_MAX_ATTRIBUTES}}}+")
# Stands in for what is left out, so that the text on its two sides cannot fuse into a tag.
_NOTHING = "<!>"
# At each of these, nh3's writer searches all the rest of the text or attribute anew.
_ESCAPED = r"&\x80-\xbf"
_NEXT_ESCAPED = regex(f"[{_ESCAPED}]")
_FEW_ESCAPES = regex(rf"(?:[{_ESCAPED}][^{_ESCAPED}]*+){{1,128}}+")
_TOO_MANY_ESCAPES = regex(rf"(?:[^{_ESCAPED}]*+[{_ESCAPED}]){{2048}}")
_ATTRIBUTE = regex(ATTRIBUTE)


@dataclass(frozen=True, slots=True)
class Guarded:
    source: str
    # Why the source was cut short, if it was.
    exceeded: LimitExceeded | None = None
    is_too_tangled: bool = False


class _TooTangled(Exception):
    pass


def guard(source: str, max_depth: int) -> Guarded:
    if len(source) <= _FEW_CHARACTERS:
        # A cell implies a row and a row group, so depth can be twice the number of tags.
        start_tags = source.count("<") - source.count("</")
        if start_tags <= min(_FEW_TAGS, max_depth // 2):
            return Guarded(source)
    copier = _Copier(max_depth, _FREE_WORK + _WORK_FOR_A_CHARACTER * len(source))
    try:
        copier.copy(source)
    except LimitExceeded as error:
        return Guarded(copier.out.getvalue(), error.with_traceback(None))
    except _TooTangled:
        return Guarded(copier.out.getvalue(), is_too_tangled=True)
    return Guarded(copier.out.getvalue())


class _Copier:
    """Leaves out the tags that nh3 would drop anyway, since some change how the rest is parsed."""

    def __init__(self, max_depth: int, budget: int) -> None:
        self.out = io.StringIO()
        self._max_depth = max_depth
        self._budget = budget

    def copy(self, source: str, *, is_conditional: bool = False) -> None:
        elements, write = OpenElements(), self.out.write
        at, skip_to, never_ended = 0, 0, set[str]()
        strider, markups = Strider(source, elements, self._max_depth), scan(source)
        while found := next(markups, None):
            markup, name = found
            start, end = markup.span()
            if start > at and start > skip_to:
                self._text(source[at:start], elements)
            at, written = end, markup[0]
            if start < skip_to:
                continue
            if name in ELEMENTS and not is_conditional and (orderly := strider.stride(start)) > start:
                at, written, markups = orderly, source[start:orderly], scan(source, orderly)
            elif name not in ELEMENTS:
                elements.comment()
                if name in DROPPED_WHOLE and not markup["slash"] and name not in never_ended:
                    if ending := end_tag(name).search(source, end):
                        skip_to = ending.start()
                    else:
                        never_ended.add(name)
                if name or is_conditional:
                    written = _NOTHING
                elif condition := CONDITION.match(written):
                    self._conditional(condition[1], written[condition.end() :])
                    continue
            elif markup["slash"]:
                elements.end(name)
                written = f"</{name}>"
            else:
                attributes = markup["attributes"]
                if len(attributes) > 2 * _MAX_ATTRIBUTES:
                    attributes = first_attributes(attributes)
                    written = f"<{name}{attributes} >"
                elements.start(name, attributes)
            self._check(elements)
            write(written)
        if at < len(source):
            self._text(source[at:], elements)
        self._budget -= elements.work

    def _text(self, text: str, elements: OpenElements) -> None:
        parent = elements.stack[-1][0] if elements.stack else ""
        # A style sheet's "<" is no markup to a parser either; that of a dropped <textarea> would be.
        if parent not in ("style", "title"):
            text = text.replace("<", "&lt;")
            elements.text(is_blank=not text.strip(" \t\n\f\r"))
        if parent == "title" or (parent != "style" and elements.is_between_cells()):
            elements.unbroken_text(len(text), _NEXT_ESCAPED.subn("", text)[1])
        elif parent != "style":
            # A comment breaks the text into pieces that are written one by one, and is then dropped.
            text, breaks = _FEW_ESCAPES.subn(_after_a_comment, text)
            for _ in range(breaks):
                elements.comment()
        self._check(elements)
        self.out.write(text)

    def _conditional(self, condition: str, rest: str) -> None:
        """Its inside is parsed on its own, so it has a stack of its own."""
        self.out.write(f"<!--[if {condition}]>")
        if inside := conditional_markup(rest):
            self.copy(inside, is_conditional=True)
            self.out.write("<![endif]-->")
        else:
            self.out.write("<!-->")

    def _check(self, elements: OpenElements) -> None:
        if len(elements.stack) > self._max_depth:
            raise LimitExceeded("The depth of HTML nesting", self._max_depth, "max_html_depth")
        if elements.work > self._budget:
            raise _TooTangled


def first_attributes(attributes: str) -> str:
    """Those within the bounds on their number, since each is compared with all before it, and on escapes."""
    first = _FIRST_ATTRIBUTES.match(attributes)
    kept = first[0] if first else ""
    if too_many := _TOO_MANY_ESCAPES.match(kept):
        return "".join(each[0] for each in _ATTRIBUTE.finditer(kept) if each.end() < too_many.end())
    return kept


def _after_a_comment(text: re.Match[str]) -> str:
    return _NOTHING + text[0]
