"""Finds tags and comments without building a tree (WHATWG HTML §13.2.5). Safety never rests on it."""

import re
from collections.abc import Iterator
from functools import cache

from mailrig_contracts.patterns import regex

_SPACE = r"\t\n\f\r "
ATTRIBUTE = (
    rf"[{_SPACE}/]*+[^{_SPACE}/>][^{_SPACE}/>=]*+"
    rf"""(?:[{_SPACE}]*+=[{_SPACE}]*+(?:"[^"]*+"?|'[^']*+'?|[^{_SPACE}>]*+))?+"""
)
# No branch can fail once it has started, so nothing is read twice: what is left open runs to the end.
_MARKUP = regex(
    rf"<(?:(?P<slash>/?)(?P<name>[a-zA-Z][^{_SPACE}/>]*+)(?P<attributes>(?:{ATTRIBUTE})*+)[{_SPACE}/]*+>?"
    r"|!--(?:-?>|(?:[^-]++|-(?!-!?>))*+(?:--!?>)?)|[/!?][^>]*+>?)"
)
# `<!--[if mso]>`, and `<![if !mso]>` both as it is written and as a parser writes it back.
CONDITION = regex(r"<!(?:--)?\s*+\[if\s([\w\s!&|().]{1,200}+)\]>?", re.IGNORECASE | re.ASCII)
_RAW_TEXT = frozenset({"iframe", "noembed", "noframes", "script", "style", "textarea", "title", "xmp"})


def scan(source: str, at: int = 0) -> Iterator[tuple[re.Match[str], str]]:
    """Each tag with its lower-case name, and each comment with none."""
    while markup := _MARKUP.search(source, at):
        name = markup["name"] or ""
        # Only ASCII folds: to a parser, the Kelvin sign is no "k".
        name = name.lower() if name.isascii() else name
        yield markup, name
        at = markup.end()
        if name in _RAW_TEXT and not markup["slash"]:
            end = end_tag(name).search(source, at)
            at = end.start() if end else len(source)


@cache
def end_tag(name: str) -> re.Pattern[str]:
    return regex(rf"</{name}[{_SPACE}/>]", re.IGNORECASE | re.ASCII)


def conditional_markup(rest: str) -> str:
    """What a comment holds after its `CONDITION`: nothing, if it only marks the markup that follows."""
    return rest.removesuffix("-->") if rest.strip("<!-> \n") else ""
