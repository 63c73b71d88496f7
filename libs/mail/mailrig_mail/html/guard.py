"""Keeps from the parsers the shapes on which they take quadratic time or memory.

Those are deep nesting, formatting that is opened again in every block, content between table cells,
and thousands of attributes on a tag. This is no sanitizer: all that it lets through goes to nh3.
"""

import io
from dataclasses import dataclass

from mailrig_contracts.limits import KIB, LimitExceeded
from mailrig_contracts.patterns import regex
from mailrig_mail.html.nesting import OpenElements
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
        for markup, name in scan(source):
            start, end = markup.span()
            if start > at and start > skip_to:
                self._text(source[at:start], elements)
            at, written = end, markup[0]
            if start < skip_to:
                continue
            if name not in ELEMENTS:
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
        # A style sheet's "<" is no markup to a parser either; that of a dropped <textarea> would be.
        if elements.stack and elements.stack[-1][0] in ("style", "title"):
            self.out.write(text)
            return
        elements.text(is_blank=not text.strip(" \t\n\f\r"))
        self._check(elements)
        self.out.write(text.replace("<", "&lt;"))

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
    """Parsers compare each attribute with all before it."""
    first = _FIRST_ATTRIBUTES.match(attributes)
    return first[0] if first else ""
