"""A message's HTML body for a person to look at, with its URLs pointed at the parts that they name."""

from collections.abc import Callable
from functools import cache
from urllib.parse import unquote

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.defects import Defects
from mailrig_mail.headers.content_ids import ContentIds
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.text import header_text
from mailrig_mail.html.display import Display, display_html
from mailrig_mail.mime.bodies import assign_roles, read_body
from mailrig_mail.mime.parts import Part, parse_message


def read_preview(raw: bytes, limits: StructureLimits, attachment_url: Callable[[int], str]) -> Display:
    """`attachment_url` is given an index in `Content.attachments`. Never raises."""
    defects = Defects()
    roles = assign_roles(parse_message(raw, limits, defects).root)
    by_id = ContentIds(part.content_id for part in roles.attachments)
    by_location = {_location(part): index for index, part in reversed(list(enumerate(roles.attachments)))}
    url_of = cache(attachment_url)

    def part_url(url: str) -> str | None:
        index = by_id.find(url)
        if index is None and url:
            index = by_location.get(_comparable(url))
        return None if index is None else url_of(index)

    return display_html(read_body(roles.html, defects) or "", limits.max_html_depth, part_url)


def _location(part: Part) -> str:
    """The URL for which the part stands in (RFC 2557 §4.2)."""
    written = header_text(part.headers.get(b"content-location") or b"", None)
    return _comparable(decode_words(written, Defects()).strip('"<> \t'))


def _comparable(url: str) -> str:
    """A long one is folded with white space (RFC 2557 §4.4.2)."""
    return "".join(unquote(url).split())
