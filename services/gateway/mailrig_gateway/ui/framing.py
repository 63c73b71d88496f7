"""Fits a mail's sanitized HTML for the frame. Safety rests on the sandbox and its policy, not on this."""

import html
import re
from collections.abc import Mapping
from urllib.parse import unquote

from mailrig_contracts.patterns import regex

# The sanitizer escapes "<" and ">" in text and attributes, and always writes double quotes.
_MARKUP = regex(r"<style[^<>]*+>[^<]*+|<[^<>]++>")
_LINK = regex(r'\A<(a|area)(?=(?: [^<>]*)? href="(?!#))')
_CID = regex(r"""\bcid:((?:(?!&quot;)[^\s"'<>()])++)""", re.IGNORECASE)
# A mail client's defaults. In a layer, they yield to every rule of the mail's own.
_DEFAULTS = "<style>@layer{html{font-family:Arial,sans-serif;overflow-wrap:break-word}}</style>"


def framed(sanitized: str, urls_by_content_id: Mapping[str, str]) -> str:
    """Points `cid:` URLs (RFC 2392) at their parts, and makes links open in a new tab."""
    urls = {content_id.lower(): url for content_id, url in urls_by_content_id.items()}

    def resolve(cid: re.Match[str]) -> str:
        written = html.unescape(cid[1]).lower()
        return urls.get(written) or urls.get(unquote(written).lower(), cid[0])

    def rewrite(markup: re.Match[str]) -> str:
        # Of a repeated attribute the first counts, so these win over the mail's own.
        return _LINK.sub(r'<\1 target="_blank" rel="noopener noreferrer"', _CID.sub(resolve, markup[0]))

    return _MARKUP.sub(rewrite, sanitized) + _DEFAULTS
