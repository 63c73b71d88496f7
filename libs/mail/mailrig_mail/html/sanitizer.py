"""Sanitizes with nh3, and gives it what it cannot see by itself: conditionals and the document's frame."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import nh3

from mailrig_contracts.patterns import regex
from mailrig_mail.html.base import Base
from mailrig_mail.html.css import clean_css
from mailrig_mail.html.tags import CONDITION, conditional_markup
from mailrig_mail.html.vocabulary import ATTRIBUTES, DROPPED_WHOLE, ELEMENTS
from mailrig_mail.urls.finding import is_dangerous

# Where a conditional with links stood. No sanitized HTML holds one, and it may stand even between cells.
PLACEHOLDER = "<template></template>"

_USUAL_SCHEMES = frozenset({"http", "https", "mailto", "cid", "tel", "sms"})
_URL_OPENINGS = [
    regex(rb"""%b\s*+=[\s"']*+(?!https?:|mailto:|cid:)([^\s"'<>/]{1,200})""" % name)
    for name in (b"href", b"src")
]
_SCHEME = regex(r"([a-z][a-z0-9+.-]*+):")
# In nh3's output every other "<" is escaped, in attributes too, so this finds them all and nothing else.
_LEFT_AS_WRITTEN = regex(r"<(?:(style[^>]*+>)((?:[^<]++|<(?!/style>))*+)</style>|!--(?:[^-]++|-(?!->))*+-->)")
_END_OF_CONDITION = regex(r"<!--\s*+(?:<!)?\[endif\]", re.IGNORECASE)
# Mail repeats its inline styles on every row.
_SHORT_STYLE = 512
_clean_style = lru_cache(maxsize=1024)(clean_css)


class SanitizerFailed(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Sanitized:
    html: str
    # The same with no comments, but a `PLACEHOLDER` for each of `outlook_only`.
    for_everyone: str
    # The insides of the conditionals that hold links.
    outlook_only: list[str]


class Sanitizer:
    """For the pieces of one document."""

    def __init__(self, cleaner: nh3.Cleaner, clean_sheet: Callable[[str], str] = clean_css) -> None:
        self._cleaner = cleaner
        self._clean_sheet = clean_sheet

    def fragment(self, source: str, *, is_conditional: bool = False) -> Sanitized:
        cleaned = self._clean(source)
        whole: list[str] = []
        for_everyone: list[str] = []
        outlook_only, at = [], 0
        for match in _LEFT_AS_WRITTEN.finditer(cleaned):
            shared, comment, placeholder = cleaned[at : match.start()], "", ""
            if match[1]:
                shared += f"<{match[1]}{self._clean_sheet(match[2])}</style>"
            elif not is_conditional:
                comment, inside = self._comment(match[0])
                if " href=" in inside:
                    placeholder = PLACEHOLDER
                    outlook_only.append(inside)
            whole += (shared, comment)
            for_everyone += (shared, placeholder)
            at = match.end()
        rest = cleaned[at:]
        return Sanitized("".join([*whole, rest]), "".join([*for_everyone, rest]), outlook_only)

    def start_tag(self, name: str, attributes: str) -> str:
        """For <html> and <body>, which nh3 drops from a fragment whatever it is told."""
        cleaned = self._clean(f"<div{attributes} >") if attributes else ""
        return f"<{name}{cleaned.removeprefix('<div').partition('>')[0]}>"

    def _comment(self, comment: str) -> tuple[str, str]:
        """What is kept of a comment, and the markup in it.

        Outlook's markup stays in its comment: unwrapped, it would show every button twice. It cannot
        end that comment, since nh3 escapes ">" and `clean_css` takes out comment marks.
        """
        if not (condition := CONDITION.match(comment)):
            return "<!--<![endif]-->" if _END_OF_CONDITION.match(comment) else "", ""
        if not (markup := conditional_markup(comment[condition.end() :])):
            return f"<!--[if {condition[1]}]><!-->", ""
        inside = self.fragment(markup, is_conditional=True).html
        return f"<!--[if {condition[1]}]>{inside}<![endif]-->" if inside.strip("<!-> \n") else "", inside

    def _clean(self, source: str) -> str:
        try:
            return self._cleaner.clean(source)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A Rust panic is no `Exception`, and has no importable class.
            raise SanitizerFailed from error


def content_cleaner(source: str, base: Base | None) -> nh3.Cleaner:
    """For the API's `html`, which its readers may show with no sandbox."""
    schemes = schemes_in(source)
    return _content_cleaner(schemes, base) if base or schemes != _USUAL_SCHEMES else _USUAL_CLEANER


def schemes_in(source: str) -> frozenset[str]:
    """nh3 wants a list of schemes, and apps make up their own.

    One that is missed here only loses its links; one that is dangerous is never listed.
    """
    # Bytes are lowered far quicker than text that is not all ASCII.
    lowered = source.encode(errors="replace").lower()
    openings = {
        each.decode(errors="replace") for pattern in _URL_OPENINGS for each in pattern.findall(lowered)
    }
    schemes = filter(None, (_SCHEME.match(html.unescape(opening).lower()) for opening in openings))
    return _USUAL_SCHEMES | {scheme[1] for scheme in schemes if not is_dangerous(scheme[0])}


def _filter_attribute(base: Base | None, element: str, name: str, value: str) -> str | None:
    if name == "style":
        return _clean_style(value) if len(value) < _SHORT_STYLE else clean_css(value)
    # nh3 checks neither a list of URLs, nor one that only an old browser would take for absolute.
    if name == "srcset":
        return None if any(map(is_dangerous, value.replace(",", " ").split())) else value
    if name not in ("href", "src", "poster"):
        return value
    return None if is_dangerous(value) else base.resolve(value) if base else value


def _content_cleaner(schemes: frozenset[str], base: Base | None) -> nh3.Cleaner:
    filter_attribute = partial(_filter_attribute, base)
    return new_cleaner(ATTRIBUTES, schemes, filter_attribute, has_comments=True)


def new_cleaner(
    attributes: frozenset[str],
    schemes: frozenset[str],
    filter_attribute: Callable[[str, str, str], str | None],
    *,
    has_comments: bool,
) -> nh3.Cleaner:
    return nh3.Cleaner(
        tags=ELEMENTS,
        clean_content_tags=DROPPED_WHOLE,
        attributes={"*": attributes},
        generic_attribute_prefixes={"aria-", "data-"},
        attribute_filter=filter_attribute,
        url_schemes=schemes,
        strip_comments=not has_comments,
        link_rel=None,
    )


_USUAL_CLEANER = _content_cleaner(_USUAL_SCHEMES, None)
