"""Finds the `cid:` URLs in a mail's HTML that name no part."""

import html
import re
from collections.abc import Iterable, Iterator

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects, quote
from mailrig_mail.headers.content_ids import ContentIds

_VALUE = r"""\s*+(?:"\s*+(cid:[^"]*+)|'\s*+(cid:[^']*+)|&quot;(cid:(?:[^&)]++|&(?!quot;))*+)|(cid:%s*+))"""
# Each branch opens with one mark, which is far quicker to search for than a name.
_REFERENCE = regex(
    r"<!--(?!\s*+\[if|>|<!)(?:[^-]++|-(?!->))*+"
    r"""|=(?<=\ssrcset=)\s*+(?P<srcset>"[^"]*+|'[^']*+|[^\s>]*+)"""
    r"|=(?:(?<=\ssrc=)|(?<=\sbackground=)|(?<=\sposter=)|(?<=\shref=)|(?<=\s=))" + _VALUE % r"[^\s>]"
    + r"|\((?<=url\()" + _VALUE % r"""[^)"'<>]""",
    re.IGNORECASE,
)  # fmt: skip
_IN_SRCSET = regex(r"""(?<![^\s,"'])cid:[^\s,]*+""", re.IGNORECASE)
_SCHEME = regex(r":(?<=[cC][iI][dD]:)")


def note_missing_parts(source: str, content_ids: Iterable[str | None], defects: Defects) -> None:
    """`source` is the HTML as it was sent."""
    if _SCHEME.search(source):
        parts = ContentIds(content_ids)
        defects.note_some(
            f"The HTML refers to {quote(url, 200)}, but no part has that Content-ID."
            for url in map(html.unescape, dict.fromkeys(_references(source)))
            if parts.find(url) is None
        )


def _references(source: str) -> Iterator[str]:
    for match in _REFERENCE.finditer(source):
        if match["srcset"]:
            yield from _IN_SRCSET.findall(match["srcset"])
        elif match.lastindex and match[match.lastindex]:
            yield match[match.lastindex].strip()
