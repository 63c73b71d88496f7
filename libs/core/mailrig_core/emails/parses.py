"""What a parse makes of an email's bytes. Workers import this, so it imports little.

What can be as large as the email is kept as bytes that are ready to send. They cross from a worker, and go
into a reply, with no work for the event loop; a million links as objects would hold it for a second.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from pydantic_core import to_json

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.mime.saved import unwrap_saved
from mailrig_mail.reading.content import Content, Header, read_content, read_html_source
from mailrig_mail.reading.files import File, read_files
from mailrig_mail.writing.rewrite import replace_fields

T = TypeVar("T")
# About what a header, an address or an attachment takes as objects, beside its text.
_ITEM_BYTES = 300


@dataclass(frozen=True, slots=True)
class Parse(Generic[T]):
    name: str
    """Parses with one name share their results."""
    read: Callable[[bytes, StructureLimits], T]
    weigh: Callable[[T], int]
    """The bytes of memory that a result takes."""
    hides_bcc: bool = False
    is_of_stored_bytes: bool = False
    """It reads an upload as it was saved."""

    def apply(self, raw: bytes, is_upload: bool, limits: StructureLimits) -> tuple[T, int]:
        """An upload is stored as it came, so how it was saved, and its Bcc, are taken off here."""
        if is_upload and not self.is_of_stored_bytes:
            raw = replace_fields(unwrap_saved(raw), {"bcc": b""}) if self.hides_bcc else unwrap_saved(raw)
        result = self.read(raw, limits)
        return result, self.weigh(result)


class Bulk(NamedTuple):
    """The fields of `Content` that grow with the body, each as JSON."""

    html: bytes
    text: bytes
    visible_text: bytes
    links: bytes
    anchors: bytes
    urls: bytes


class Parsed(NamedTuple):
    bulk: Bulk
    rest: Content
    """The fields that `bulk` has are empty here."""

    @property
    def headers(self) -> tuple[Header, ...]:
        return self.rest.headers


def _read_parsed(raw: bytes, limits: StructureLimits) -> Parsed:
    whole = read_content(raw, limits)
    anchors = [{"href": each.href, "text": each.text} for each in whole.anchors]
    return Parsed(
        Bulk(*map(to_json, (whole.html, whole.text, whole.visible_text, whole.links, anchors, whole.urls))),
        replace(whole, html=None, text=None, visible_text=None, links=(), anchors=(), urls=()),
    )


def _weigh_parsed(parsed: Parsed) -> int:
    rest, named = parsed.rest, parsed.rest.addresses
    lists = (rest.headers, rest.warnings, named.from_, named.to, named.cc, named.bcc, named.reply_to)
    size = sum(map(len, parsed.bulk)) + len(rest.action_link or "") + _ITEM_BYTES * sum(map(len, lists))
    for header in rest.headers:
        size += 3 * len(header.line)
    for each in rest.attachments:
        size += len(each.filename or "") + len(each.content_id or "") + _ITEM_BYTES
    return size


def _read_html_source(raw: bytes, limits: StructureLimits) -> bytes:
    return to_json(read_html_source(raw, limits))


def _weigh_files(files: tuple[File, ...]) -> int:
    return sum(len(each.data) + len(each.filename or "") + _ITEM_BYTES for each in files)


def _read_message(raw: bytes, limits: StructureLimits) -> bytes:
    return raw


CONTENT = Parse("content", _read_parsed, _weigh_parsed, hides_bcc=True)
HTML_SOURCE = Parse("html", _read_html_source, len)
"""As JSON. It is not sanitized, so it is never to be served as a page."""
FILES = Parse("attachments", read_files, _weigh_files)
MESSAGE = Parse("message", _read_message, len)
