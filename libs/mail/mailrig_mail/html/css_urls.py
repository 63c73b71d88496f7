"""Finds the URLs that CSS loads, and writes others in their place."""

import re
from collections.abc import Callable
from urllib.parse import quote

from mailrig_contracts.patterns import regex
from mailrig_mail.html.css import clean_css

# As in `tags`, nothing fails once it has started, so nothing is read twice.
_STRING = r""""(?:[^"\\]++|\\.)*+"?|'(?:[^'\\]++|\\.)*+'?"""
_TOKEN = regex(
    r"/\*(?:[^*]++|\*(?!/))*+|@namespace[^;]*+"
    rf"|url\(\s*+(?:(?P<quoted>{_STRING})\s*+|(?P<bare>(?:[^)\\]++|\\.)*+))\)?"
    # A string is a URL after `@import`, and as an option of `image-set("a" 1x, "b" 2x)`.
    rf"|(?P<before>@import\s*+|image-set\(\s*+|\d(?:x|dppx)\s*+,\s*+)(?P<string>{_STRING})"
    # Any other string ends with its line, closed or not.
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'(?:[^'\\\n]++|\\.)*+'?""",
    re.IGNORECASE | re.DOTALL,
)
_ESCAPE = regex(r"\\(?:([0-9a-fA-F]{1,6})\s?|\n|(.))")  # CSS Syntax 3 §4.3.7
_ENDS_A_STRING = regex(r'["\\\n\f]|(?<=/)\*')
# Takes a `data:` URL past `clean_css`. A mail that writes it gains nothing: it could write the URL.
_DATA, _KEPT_DATA = '"data:', '"kept-data:'


def clean_css_with_urls(css: str, locate: Callable[[str], str]) -> str:
    """Like `clean_css`, but each URL becomes what `locate` makes of it, and `data:` URLs stay."""

    def rewrite(token: re.Match[str]) -> str:
        string = token["quoted"] or token["string"]
        if not (written := string[1:].removesuffix(string[0]) if string else token["bare"]):
            return token[0]
        url = _as_string(locate(_ESCAPE.sub(_unescape, written)))
        return token["before"] + url if token["string"] else f"url({url})"

    return clean_css(_TOKEN.sub(rewrite, css)).replace(_KEPT_DATA, _DATA)


def _as_string(url: str) -> str:
    if url[:5].lower() != "data:":
        return '"' + _ENDS_A_STRING.sub(lambda mark: quote(mark[0]), url) + '"'
    # Encoded, as nothing in an image's own text may be taken for CSS.
    media_type, comma, data = url[5:].partition(",")
    return f'{_KEPT_DATA}{quote(media_type, "/+;=% ")}{comma}{quote(data, "/+=%#")}"'


def _unescape(escape: re.Match[str]) -> str:
    if not escape[1]:
        return escape[2] or ""
    number = int(escape[1], 16)
    return chr(number) if 0 < number < 0xD800 or 0xDFFF < number <= 0x10FFFF else "\ufffd"
