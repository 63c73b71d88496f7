"""Takes a report apart: its own words, its machine-readable parts and the original."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mailrig_contracts.limits import KIB, MIB, StructureLimits
from mailrig_mail.charsets.decoding import decode_undeclared
from mailrig_mail.defects import Defects
from mailrig_mail.headers.block import HeaderBlock, split_message
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.text import header_text
from mailrig_mail.html.document import read_html
from mailrig_mail.mime.bodies import read_body
from mailrig_mail.mime.parts import Part, parse_message
from mailrig_mail.reports.codes import find_codes
from mailrig_mail.reports.quoting import split_quote

# A report says its piece first. What follows this much is the original's attachments.
_MAX_REPORT_BYTES = 4 * MIB
_MAX_PART_BYTES = 64 * KIB
_MAX_HTML_CHARS = 128 * KIB
_MAX_PARTS = 32
_MAX_FIELD_BYTES = 8 * KIB

# RFC 3464 section 2.1, RFC 6533 section 6.
_STATUS_TYPES = ("message/delivery-status", "message/global-delivery-status", "text/delivery-status")
_FEEDBACK_TYPE = "message/feedback-report"  # RFC 5965 section 3
_ORIGINAL_TYPES = (
    "message/rfc822",
    "message/rfc822-headers",
    "message/global",
    "message/global-headers",
    "message/partial",
    "text/rfc822-headers",
    "text/rfc822-header",
    "text/rfc822",
)


@dataclass(frozen=True, slots=True)
class Report:
    headers: HeaderBlock
    # The `report-type` of RFC 6522 section 3, or empty.
    report_type: str
    # What is written for people, without anything quoted from the original.
    words: str
    status: str
    feedback: str
    is_receipt: bool
    original: HeaderBlock


def take_apart(raw: bytes, limits: StructureLimits) -> Report:
    root = _parse(raw, limits)
    leaves = _leaves(root)
    originals = [part for part in leaves if part.media_type in _ORIGINAL_TYPES]
    words, quoted = _words(leaves[: leaves.index(originals[0])] if originals else leaves, limits)
    return Report(
        root.headers,
        root.content_type.token("report-type"),
        words,
        _fields(leaves, _STATUS_TYPES),
        _fields(leaves, (_FEEDBACK_TYPE,)),
        any(part.media_type.endswith("disposition-notification") for part in leaves),
        split_message(_decode(originals[0]).lstrip() if originals else _quoted_headers(quoted)),
    )


def enclosures(raw: bytes, limits: StructureLimits) -> Iterator[bytes]:
    """The start of each part that could hold the original's headers, decoded."""
    leaves = _leaves(_parse(raw, limits))
    # Reading HTML is costly, and a report has its words in one part.
    html = next((part for part in leaves if part.media_type == "text/html"), None)
    for part in leaves:
        if part is html:
            yield _text(part, limits).encode()[:_MAX_PART_BYTES]
        elif part.media_type.startswith(("message/", "text/")) or part.media_type.endswith("/octet-stream"):
            yield _decode(part)


def field_text(headers: HeaderBlock, name: bytes) -> str:
    """Every field of that name, decoded and joined by commas."""
    value = b", ".join(headers.get_all(name, limit=50))[:_MAX_FIELD_BYTES]
    return decode_words(header_text(value, None), Defects())


def _parse(raw: bytes, limits: StructureLimits) -> Part:
    return parse_message(raw[:_MAX_REPORT_BYTES], limits, Defects()).root


def _leaves(root: Part) -> list[Part]:
    return list(root.leaves())[:_MAX_PARTS]


def _start_of(part: Part) -> Part:
    # Quoted-printable takes up to three bytes for one, and its line ends.
    return replace(part, end=min(part.end, part.headers.body_start + 4 * _MAX_PART_BYTES))


def _decode(part: Part) -> bytes:
    return _start_of(part).decode(Defects())[:_MAX_PART_BYTES]


def _fields(leaves: list[Part], media_types: tuple[str, ...]) -> str:
    data = b"\n\n".join(_decode(part) for part in leaves if part.media_type in media_types)
    return decode_undeclared(data[:_MAX_PART_BYTES]).replace("\r", "")


def _text(part: Part, limits: StructureLimits) -> str:
    text = read_body([_start_of(part)], Defects()) or ""
    if part.media_type == "text/html" or text.lstrip()[:14].lower().startswith(("<html", "<!doctype html")):
        text = read_html(text[:_MAX_HTML_CHARS], limits.max_html_depth, Defects()).reading.visible_text
    return text[:_MAX_PART_BYTES]


def _words(leaves: list[Part], limits: StructureLimits) -> tuple[str, str]:
    """The first text and any transcript that is attached to it, and what they quote."""
    for media_type, most in (("text/plain", 3), ("text/html", 1)):
        parts = [part for part in leaves if part.media_type == media_type][:most]
        texts = [text for part in parts if (text := _text(part, limits)).strip()]
        if texts:
            kept = [texts[0], *(text for text in texts[1:] if _belongs_to_report(text))]
            return split_quote("\n\n".join(kept)[:_MAX_PART_BYTES])
    return "", ""


def _belongs_to_report(text: str) -> bool:
    """A later text may just as well be the original's body, with no headers to give it away."""
    own, quoted = split_quote(text[:4000])
    opening = own.lstrip().partition("\n")[0]
    is_transcript = bool(find_codes(opening)) or "transcript" in opening.lower()
    return is_transcript or "-recipient:" in own.lower() or bool(quoted and not own.strip())


def _quoted_headers(quoted: str) -> bytes:
    lines = quoted.split("\n")
    for at, line in enumerate(lines[:10]):
        name, colon, value = line.partition(":")
        if colon and value and " " not in name and not name.lower().startswith("content-"):
            return "\n".join(lines[at:]).encode()
    return b""
