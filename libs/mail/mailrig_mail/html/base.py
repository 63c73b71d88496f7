"""A document's `<base href>`, which sanitizing takes out, and so must apply first (WHATWG HTML §4.2.3)."""

import re
from urllib.parse import urljoin, urlsplit

from selectolax.lexbor import LexborHTMLParser

from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex
from mailrig_mail.html.guard import first_attributes
from mailrig_mail.html.tags import scan
from mailrig_mail.urls.finding import is_dangerous

_BASE_TAG = regex(r"<[bB](?i:ase)[\s/]")
_HREF = regex(r"""[\s/"']href\s*+=""", re.IGNORECASE)
_SCHEME = regex(r"[a-zA-Z][a-zA-Z0-9+.-]*+:")
_C0_AND_SPACE = "".join(map(chr, range(0x21)))
_MAX_CHARACTERS = 2 * KIB
# A long base on each of a million links would make gigabytes.
_MAX_GROWTH = 4 * KIB * KIB


class Base:
    def __init__(self, url: str) -> None:
        # `urljoin` knows the web's schemes only, and apps make up their own.
        self._scheme, _, rest = url.partition(":")
        self._as_http = f"http:{rest}"
        self._room = _MAX_GROWTH

    def resolve(self, written: str) -> str:
        """An absolute URL stays as it is, and so does one that cannot be resolved."""
        url = trimmed(written)
        if not url or _SCHEME.match(url) or self._room <= 0:
            return written
        self._room -= len(self._as_http)
        try:
            return self._scheme + urljoin(self._as_http, url).removeprefix("http")
        except ValueError:
            return written


def find_base(source: str) -> Base | None:
    """The first with an href counts, wherever it stands. It must name a host, and be safe to link to."""
    if not _BASE_TAG.search(source):
        return None
    tags = (markup["attributes"] for markup, name in scan(source) if name == "base" and not markup["slash"])
    attributes = first_attributes(next(filter(_HREF.search, tags), ""))
    tag = LexborHTMLParser(f"<base{attributes} >").css_first("base")
    url = trimmed(tag.attrs.sget("href") if tag else "")
    url = f"https:{url}" if url.startswith("//") else url
    return Base(url) if _is_usable(url) else None


def trimmed(url: str) -> str:
    """Less the white space that a browser skips (WHATWG URL §4.4)."""
    if url.isprintable():
        return url.strip(" ")
    return url.strip(_C0_AND_SPACE).replace("\n", "").replace("\t", "").replace("\r", "")


def _is_usable(url: str) -> bool:
    if len(url) > _MAX_CHARACTERS or is_dangerous(url):
        return False
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return bool(parts.netloc) and parts.scheme not in ("", "file")
