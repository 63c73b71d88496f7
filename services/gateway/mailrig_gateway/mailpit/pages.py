"""A mail's HTML as it was written, but with its `cid:` URLs pointed at its parts. Workers import this."""

import re
from functools import partial
from html import unescape

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_core.emails.parses import Parse
from mailrig_gateway.mailpit.parses import html_of, sorted_parts
from mailrig_mail.headers.content_ids import ContentIds
from mailrig_mail.html.tags import scan

# The whole value of an attribute, or of CSS's url().
_CID_URL = regex(
    r"""(?<=[=(]")cid:[^"<>]++|(?<=[=(]')cid:[^'<>]++|(?<=[=(])cid:[^\s"'<>()]++""", re.IGNORECASE
)
# Of two attributes with one name, the first counts.
_IN_A_NEW_TAB = ' target="_blank" rel="noreferrer noopener"'


def page_parse(parts_url: str, is_embedded: bool) -> Parse[bytes]:
    """The result is empty if the mail has no HTML."""
    return Parse(f"mailpit page {parts_url} {is_embedded}", partial(_read, parts_url, is_embedded), len)


def _read(parts_url: str, is_embedded: bool, raw: bytes, limits: StructureLimits) -> bytes:
    parts = sorted_parts(raw, limits)
    files = [*parts.inline, *parts.undeclared, *parts.attached]
    content_ids = ContentIds(each.part.content_id for each in files)

    def pointed(url: re.Match[str]) -> str:
        index = content_ids.find(unescape(url[0]))
        return url[0] if index is None else f"{parts_url}/{files[index].number}"

    html = _CID_URL.sub(pointed, html_of(parts))
    return (_with_new_tabs(html) if is_embedded else html).encode()


def _with_new_tabs(html: str) -> str:
    cuts = [tag.end("name") for tag, name in scan(html) if name == "a" and not tag["slash"]]
    return _IN_A_NEW_TAB.join(html[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True))
