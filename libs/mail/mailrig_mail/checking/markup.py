"""Walks HTML as it was written, and tells which clients see each piece. It builds no tree."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from mailrig_contracts.patterns import regex
from mailrig_mail.html.tags import CONDITION, conditional_markup, scan
from mailrig_mail.links.hrefs import attribute_value

_ATTRIBUTE = regex(r"""([^\s/>][^\s/>=]*+)(?:\s*+=\s*+("[^"]*+"?|'[^']*+'?|[^\s>]*+))?+""", re.ASCII)
_END_OF_CONDITION = regex(r"<!(?:--\s*+(?:<!)?)?\[endif\]", re.IGNORECASE)
_NOT_OUTLOOK = regex(r"![\s(]*+(?:[gl]te?\s++)?(?:mso|vml)|\A\s*+false", re.IGNORECASE)
_OUTLOOK = regex(r"mso|vml|true", re.IGNORECASE)


class Audience(Enum):
    ALL = auto()
    OUTLOOK = auto()
    """Inside `<!--[if mso]>`, which is a comment to the others."""
    OTHERS = auto()
    """After `<!--[if !mso]><!-->`, which Outlook skips."""


class Piece(NamedTuple):
    name: str
    """An element's, with "/" before it for an end tag; or `#text`, `#comment` or `#doctype`."""
    written: str
    """A start tag's attributes, or else the whole piece."""
    audience: Audience


def pieces(source: str, audience: Audience = Audience.ALL) -> Iterator[Piece]:
    """The text of a `<style>` or `<script>` is the piece after its start tag."""
    at, may_branch = 0, audience is Audience.ALL
    for markup, name in scan(source):
        if markup.start() > at:
            yield Piece("#text", source[at : markup.start()], audience)
        at = markup.end()
        if name:
            yield Piece(markup["slash"] + name, markup["attributes"], audience)
        elif condition := CONDITION.match(markup[0]):
            if not may_branch:
                continue
            is_hidden = _NOT_OUTLOOK.search(condition[1]) is not None
            if not (inside := conditional_markup(markup[0][condition.end() :])):
                audience = Audience.OTHERS if is_hidden else audience
            elif not is_hidden and _OUTLOOK.search(condition[1]):
                yield from pieces(inside, Audience.OUTLOOK)
        elif _END_OF_CONDITION.match(markup[0]):
            audience = Audience.ALL if may_branch else audience
        else:
            yield Piece(
                "#doctype" if markup[0][:9].lower() == "<!doctype" else "#comment", markup[0], audience
            )
    if at < len(source):
        yield Piece("#text", source[at:], audience)


def attributes_of(written: str) -> dict[str, str]:
    """Of a repeated one the first counts (WHATWG HTML §13.2.5.33)."""
    return {name.lower(): attribute_value(value) for name, value in reversed(_ATTRIBUTE.findall(written))}
