"""The hrefs of HTML as it was sent, with those that the sanitizer drops."""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from html.entities import html5
from urllib.parse import urljoin

from mailrig_contracts.patterns import regex
from mailrig_mail.urls import is_dangerous

_VALUE = r"""(?:"[^"]*+"?|'[^']*+'?|[^\s>]*+)"""
# Only links reach Python, and the comments and raw text in which a link is none. Outlook reads the
# inside of a conditional comment. No branch can fail once it has started, so nothing is read twice.
_LINK = regex(
    r"<(?=[abistvxABISTVX!])(?:(?P<name>a|area|base|v:\w++)(?=[\s/])"
    rf"(?:[\s/]++|(?!href\s*+=)[^\s/>][^\s/>=]*+(?:\s*+=\s*+{_VALUE})?+)*+"
    rf"(?:href\s*+=\s*+(?P<href>{_VALUE}))?+(?:[^>=]++|=\s*+{_VALUE})*+>?"
    r"|!--(?!\s*+\[if\s|-?>)(?:[^-]++|-(?!-!?>))*+"
    r"|(?P<raw>script|style|textarea|title|xmp|iframe|template)(?=[\s>])(?:[^<]++|<(?!/(?P=raw)))*+)",
    re.IGNORECASE | re.ASCII,
)
_BASE_TAG = regex(r"<[bB](?i:ase)\s")
_LONGEST_BASE = 2048
_REFERENCE = regex(r"&(?:#[0-9]{1,20};?|#[xX][0-9a-fA-F]{1,20};?|([a-zA-Z0-9]{2,31}+(?:;|(?!=))))")
_HAS_SCHEME = regex(r"[a-zA-Z][a-zA-Z0-9+.-]*+:")
_C0_AND_SPACE = "".join(map(chr, range(0x21)))


def find_hrefs(source: str) -> Iterator[tuple[str, int, int]]:
    """Each link's URL, which may be empty, and where its start tag starts and ends."""
    base = _base_of(source)
    for tag in _LINK.finditer(source):
        if (written := tag["href"]) is None or tag["name"].lower() == "base":
            continue
        url = _read(written)
        if base and url and not _HAS_SCHEME.match(url):
            with suppress(ValueError):
                url = urljoin(base, url)
        if not is_dangerous(url):
            yield url, tag.start(), tag.end()


def _base_of(source: str) -> str | None:
    """WHATWG HTML §4.2.3: the first one counts, also for the links before it."""
    if not _BASE_TAG.search(source):
        return None
    bases = (tag["href"] for tag in _LINK.finditer(source) if tag["href"] and tag["name"].lower() == "base")
    base = _read(next(bases, ""))
    return base if len(base) <= _LONGEST_BASE and _HAS_SCHEME.match(base) else None


def _read(value: str) -> str:
    """As a browser reads an attribute (WHATWG HTML §13.2.5.73), and then a URL (WHATWG URL §4.4)."""
    if value.startswith(('"', "'")):
        value = value[1:].removesuffix(value[0])
    if "&" in value:
        is_plain = value.count("&") == value.count("&amp;")
        value = value.replace("&amp;", "&") if is_plain else _REFERENCE.sub(_character, value)
    return value.strip(_C0_AND_SPACE).replace("\n", "").replace("\t", "").replace("\r", "")


def _character(reference: re.Match[str]) -> str:
    """`html.unescape` alone would make a sign of the `&copy` in `?a=1&copy=2`."""
    return html5.get(reference[1], reference[0]) if reference[1] else html.unescape(reference[0])
