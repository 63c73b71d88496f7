"""What a search looks through in a message, and what a row of the inbox shows of it."""

from dataclasses import dataclass

from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.headers.addresses import Address, parse_addresses
from mailrig_mail.headers.recipients import Addresses
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.html.document import guard_source
from mailrig_mail.html.reading import Words, read_words
from mailrig_mail.mime.bodies import assign_roles, read_body
from mailrig_mail.mime.dispositions import sort_parts
from mailrig_mail.mime.parts import Part, parse_message

SEARCHED_CHARACTERS = 100_000
SEARCHED_HTML_CHARACTERS = 1_000_000
_OPENING_CHARACTERS, _OPENING_WITHIN = 201, 4000
# Marks of direction, with which a preheader is filled up.
_PADDING = regex("[\u200c-\u200f][\u200c-\u200f ]*")
_ADDRESS_FIELDS = ("from", "to", "cc", "bcc", "reply-to")


@dataclass(frozen=True, slots=True)
class Digest:
    addresses: Addresses
    has_to_header: bool
    text: str
    """The start of the text body."""
    visible_text: str
    """The start of what the HTML body shows."""
    filenames: tuple[str, ...]
    attachment_count: int
    inline_count: int
    """The parts that the HTML shows, such as a logo. They are not counted as attachments."""
    opening: str
    """The start of the HTML's text, with what it hides, such as a preheader, or else of the text body."""
    unseen: tuple[str, ...]
    """Where the HTML's links lead, and what it hides."""
    declared_counts: tuple[int, int]
    """How many parts say that they are attached, and how many that they are inline."""


def read_digest(raw: bytes, limits: StructureLimits) -> Digest:
    """Never raises. It runs for every email, so it does less than `read_content`."""
    defects = Defects()
    root = parse_message(raw, limits, defects).root
    roles, codec = assign_roles(root), legacy_codec(root.headers)
    fields = [
        (name, header_text(value, codec))
        for name in _ADDRESS_FIELDS
        for value in root.headers.get_all(name.encode())
    ]
    html = (read_body(roles.html, defects) or "")[:SEARCHED_HTML_CHARACTERS]
    words = read_words(guard_source(html, limits.max_html_depth).source) if html else Words()
    text, declared = (read_body(roles.text, defects) or "")[:SEARCHED_CHARACTERS], sort_parts(root)
    if html.strip():
        opening = _PADDING.sub(" ", words.with_hidden[:_OPENING_WITHIN])
    elif len(declared.text) > 1:
        opening = " -- ".join((read_body([part], defects) or "")[:_OPENING_WITHIN] for part in declared.text)
    else:
        opening = text
    inline_count = sum(map(_is_shown_by_the_html, roles.attachments))
    return Digest(
        addresses=Addresses(*(_addresses(fields, name) for name in _ADDRESS_FIELDS)),
        has_to_header=any(name == "to" for name, _ in fields),
        text=text,
        visible_text=words.visible[:SEARCHED_CHARACTERS],
        filenames=tuple(filter(None, (part.filename(defects) for part in roles.attachments))),
        attachment_count=len(roles.attachments) - inline_count,
        inline_count=inline_count,
        opening=" ".join(opening[:_OPENING_WITHIN].split())[:_OPENING_CHARACTERS],
        unseen=words.unseen,
        declared_counts=(len(declared.attached), len(declared.inline)),
    )


def _addresses(fields: list[tuple[str, str]], wanted: str) -> tuple[Address, ...]:
    return tuple(each for name, value in fields if name == wanted for each in parse_addresses(value))


def _is_shown_by_the_html(part: Part) -> bool:
    return part.content_id is not None and part.disposition.value != "attachment"
