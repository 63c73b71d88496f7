"""Makes a mail's `prefers-color-scheme` rules follow the preview's switch, and not the reader's system.

Not every browser passes a frame's `color-scheme` on to the media queries inside it.
"""

import re

from mailrig_contracts.patterns import regex

# The sanitizer escapes "<" and ">" in text and attributes, and always writes double quotes.
_STYLING = regex(r"<style[ >](?:[^<]++|<(?!/style>))*+|<(?:source|link) [^<>]*+>")
_QUERY = regex(r"\(\s*+prefers-color-scheme\s*+:\s*+(dark|light)\s*+\)", re.IGNORECASE | re.ASCII)
_ALWAYS, _NEVER = "(min-width:0)", "(min-width:999999px)"
# Dark rules count on the dark page and light text that a client gives them.
_DARK_PAGE = "<style>@layer{html{color-scheme:dark}}</style>"


def in_scheme(document: str, is_dark: bool) -> tuple[str, bool]:
    """Takes a sanitized document. Also returns whether it has rules for a scheme."""
    has_rules = False

    def decide(query: re.Match[str]) -> str:
        nonlocal has_rules
        has_rules = True
        return _ALWAYS if (query[1].lower() == "dark") == is_dark else _NEVER

    if _QUERY.search(document):
        document = _STYLING.sub(lambda styling: _QUERY.sub(decide, styling[0]), document)
    return document + (_DARK_PAGE if is_dark and has_rules else ""), has_rules
