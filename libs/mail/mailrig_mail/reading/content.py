"""Everything that a test asserts on in a message: bodies, links, codes, headers and attachments."""

from dataclasses import dataclass

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.codes.ranking import find_codes
from mailrig_mail.defects import Defects
from mailrig_mail.headers.block import HeaderBlock
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.recipients import Addresses, read_addresses
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.html.document import read_html
from mailrig_mail.html.reading import Anchor
from mailrig_mail.links.missing_parts import note_missing_parts
from mailrig_mail.links.reading import read_links
from mailrig_mail.mime.bodies import assign_roles, read_body
from mailrig_mail.mime.parts import Part, parse_message
from mailrig_mail.reading.wire import note_wire_defects

__all__ = ["Anchor", "Attachment", "Content", "Header", "read_content", "read_html_source"]


@dataclass(frozen=True, slots=True)
class Header:
    name: str
    # Unfolded and decoded.
    value: str
    # The whole field as written, with CRLF at its folds and no final line end.
    line: str


@dataclass(frozen=True, slots=True)
class Attachment:
    filename: str | None
    content_type: str
    size: int
    content_id: str | None
    inline: bool


@dataclass(frozen=True, slots=True)
class Content:
    html: str | None
    text: str | None
    visible_text: str | None
    links: tuple[str, ...]
    anchors: tuple[Anchor, ...]
    # Every URL that a reader could follow or copy, once each.
    urls: tuple[str, ...]
    # The one that the mail asks its reader to follow.
    action_link: str | None
    # One-time codes, likeliest first.
    codes: tuple[str, ...]
    headers: tuple[Header, ...]
    addresses: Addresses
    attachments: tuple[Attachment, ...]
    warnings: tuple[str, ...]

    def header(self, name: str) -> str | None:
        """The value of the first header called `name`, which is given in lower case."""
        return _first(self.headers, name)


def read_content(raw: bytes, limits: StructureLimits) -> Content:
    """Never raises: a damaged message, or one past a limit, is read as far as it goes."""
    defects = Defects()
    message = parse_message(raw, limits, defects)
    note_wire_defects(raw, message.root, defects)
    roles = assign_roles(message.root)
    headers, addresses = _read_headers(message.root.headers, defects)
    text = read_body(roles.text, defects)
    source = read_body(roles.html, defects)
    document = None if source is None else read_html(source, limits.max_html_depth, defects)
    reading = document.reading if document else None
    attachments = tuple(_read_attachment(part, defects) for part in roles.attachments)
    visible_text = reading.visible_text if reading else None
    codes = find_codes(_first(headers, "subject"), text, reading, next(iter(addresses.from_), None))
    unsubscribe = _first(headers, "list-unsubscribe") or ""
    links = read_links(source or "", visible_text or "", text or "", unsubscribe, bool(codes), defects)
    note_missing_parts(source or "", (part.content_id for part in message.root.leaves()), defects)
    exceeded = filter(None, (message.exceeded, document and document.exceeded))
    return Content(
        html=document.html if document else None,
        text=text,
        visible_text=visible_text,
        links=tuple(anchor.href for anchor in reading.anchors) if reading else links.in_text,
        anchors=reading.anchors if reading else (),
        urls=links.urls,
        action_link=links.action,
        codes=codes,
        headers=headers,
        addresses=addresses,
        attachments=attachments,
        warnings=(*(f"{limit}, so the rest was not read." for limit in exceeded), *defects.sentences),
    )


def read_html_source(raw: bytes, limits: StructureLimits) -> str | None:
    """The HTML body, decoded and with "\\n" line ends, but not sanitized."""
    defects = Defects()
    return read_body(assign_roles(parse_message(raw, limits, defects).root).html, defects)


def _read_headers(block: HeaderBlock, defects: Defects) -> tuple[tuple[Header, ...], Addresses]:
    codec = legacy_codec(block)
    fields = [(field, header_text(field.value, codec)) for field in block.fields()]
    headers = tuple(
        Header(
            field.name,
            decode_words(value, defects),
            header_text(field.raw, codec).replace("\r", "").rstrip("\n").replace("\n", "\r\n"),
        )
        for field, value in fields
    )
    return headers, read_addresses(((field.name, value) for field, value in fields), defects)


def _first(headers: tuple[Header, ...], name: str) -> str | None:
    return next((header.value for header in headers if header.name.lower() == name), None)


def _read_attachment(part: Part, defects: Defects) -> Attachment:
    data = part.decode(defects)
    content_id, disposition = part.content_id, part.disposition.value
    # With no disposition (RFC 2183 §2), a Content-ID says that the HTML shows the part (RFC 2392).
    inline = disposition == "inline" if disposition else content_id is not None
    return Attachment(part.filename(defects), part.media_type, len(data), content_id, inline)
