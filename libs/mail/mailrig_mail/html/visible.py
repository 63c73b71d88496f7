"""Lays out the text that a reader sees."""

import io
import re

from mailrig_mail.html.nesting import BLOCKS

# What stands between an element's text and its neighbours'. Inline elements join with nothing.
SEPARATORS = dict.fromkeys(BLOCKS | {"br", "tr", "caption", "option"}, "\n") | {"td": " ", "th": " "}

# Zero-width characters pad preheaders, and keep phones from turning a code into a link.
_INVISIBLE = re.compile("[\u00ad\u034f\u200b\u2060\ufeff]|(?<![^\x00-\xff])[\u200c\u200d]+")


def collapse_spaces(text: str) -> str:
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
    return " ".join(text.split())


def lay_out(text: str) -> str:
    """One line for each block that holds any words."""
    return "\n".join(filter(None, map(collapse_spaces, io.StringIO(text))))
