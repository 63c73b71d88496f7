"""A message's header as SEARCH reads it (RFC 3501 §6.4.4): the one thing here that is decoded."""

from datetime import date
from email.utils import parsedate_tz

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.defects import Defects
from mailrig_mail.headers.block import split_message
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.text import header_text, legacy_codec

HeaderTexts = list[tuple[str, str]]
"""Each field's name in lower case, and its value."""


def read_header_texts(raw: bytes, limits: StructureLimits) -> HeaderTexts:
    block = split_message(raw, limits.max_header_bytes)
    codec, defects = legacy_codec(block), Defects()
    return [
        (each.name.lower(), decode_words(header_text(each.value, codec), defects)) for each in block.fields()
    ]


def sent_day(fields: HeaderTexts) -> date | None:
    """As the Date field has it, whatever its time zone."""
    try:
        written = parsedate_tz(next((value for name, value in fields if name == "date"), ""))
        return date(*written[:3]) if written else None
    except (ValueError, OverflowError):
        return None
