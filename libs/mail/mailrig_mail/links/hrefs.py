"""The hrefs of HTML as it was sent, with those that the sanitizer drops."""

import html
import re
from collections.abc import Iterator
from html.entities import html5

from mailrig_contracts.patterns import regex
from mailrig_mail.html.base import find_base, trimmed
from mailrig_mail.urls.finding import is_dangerous

_VALUE = r"""(?:"[^"]*+"?|'[^']*+'?|[^\s>]*+)"""
# Only links reach Python, and the comments and raw text in which a link is none. Outlook reads the
# inside of a conditional comment. No branch can fail once it has started, so nothing is read twice.
_LINK = regex(
    r"<(?=[aistvx!])(?:(?:a|area|v:\w++)(?=[\s/])"
    rf"(?:[\s/]++|(?!href\s*+=)[^\s/>][^\s/>=]*+(?:\s*+=\s*+{_VALUE})?+)*+"
    rf"(?:href\s*+=\s*+(?P<href>{_VALUE}))?+(?:[^>=]++|=\s*+{_VALUE})*+>?"
    r"|!--(?!\s*+\[if\s|-?>)(?:[^-]++|-(?!-!?>))*+"
    r"|(?P<raw>script|style|textarea|title|xmp|iframe|template)(?=[\s>])(?:[^<]++|<(?!/(?P=raw)))*+)",
    re.IGNORECASE | re.ASCII,
)
_REFERENCE = regex(r"&(?:#[0-9]{1,20};?|#[xX][0-9a-fA-F]{1,20};?|([a-zA-Z0-9]{2,31}+(?:;|(?!=))))")


def find_hrefs(source: str) -> Iterator[tuple[str, int, int]]:
    """Each link's URL, which may be empty, and where its start tag starts and ends."""
    base = find_base(source)
    for tag in _LINK.finditer(source):
        if (written := tag["href"]) is not None:
            url = base.resolve(attribute_value(written)) if base else attribute_value(written)
            if not is_dangerous(url):
                yield url, tag.start(), tag.end()


def attribute_value(value: str) -> str:
    """As a browser reads an attribute (WHATWG HTML §13.2.5.73), and then a URL (WHATWG URL §4.4)."""
    if value.startswith(('"', "'")):
        value = value[1:].removesuffix(value[0])
    if "&" in value:
        is_plain = value.count("&") == value.count("&amp;")
        value = value.replace("&amp;", "&") if is_plain else _REFERENCE.sub(_character, value)
    return trimmed(value)


def _character(reference: re.Match[str]) -> str:
    """`html.unescape` alone would make a sign of the `&copy` in `?a=1&copy=2`."""
    return html5.get(reference[1], reference[0]) if reference[1] else html.unescape(reference[0])
