"""Checks on the parts of a draft that every dialect makes."""

import base64
import mimetypes
from collections.abc import Collection, Mapping
from urllib.parse import unquote

from mailrig_contracts.limits import LimitExceeded
from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid, TooLarge, quoted
from mailrig_core.sending.addresses import single_line
from mailrig_mail.writing.compose import File

_TOKEN = r"[A-Za-z0-9!#$%&'*+.^_`|~-]+"
_MEDIA_TYPE = regex(rf'{_TOKEN}/{_TOKEN}(?: *; *{_TOKEN}=(?:{_TOKEN}|"[ !#-\[\]-~]*"))*')
# RFC 5322 section 3.6.8: any printable character but the colon.
_CUSTOM_HEADER = regex(r"[Xx]-[!-9;-~]{1,74}")
_URL_SAFE = str.maketrans("-_", "+/", " \t\r\n=")
_LONGEST_FILENAME = 1000
_LONGEST_CONTENT_ID = 250
# RFC 2045 section 7 wants a msg-id, but `logo` is what people write, and every reader takes it.
_CONTENT_ID = regex(rf'(?!.*=\?)(?:(?![<>()"\\])[!-~]){{1,{_LONGEST_CONTENT_ID}}}')


def custom_headers(field: str, given: Mapping[str, str] | None) -> list[tuple[str, str]]:
    for name, value in (given or {}).items():
        if not _CUSTOM_HEADER.fullmatch(name):
            raise Invalid(field, f"{quoted(name)} is not allowed; only X-* headers, such as X-Test-Id, are")
        single_line(f"{field}.{name}", value)
    return list((given or {}).items())


def decode_base64(field: str, text: str) -> bytes:
    """Takes either alphabet, with or without padding and line breaks."""
    digits = text.translate(_URL_SAFE)
    try:
        if "=" in text.rstrip(" \t\r\n="):
            raise ValueError("padding in the middle")
        return base64.b64decode(digits + "=" * (-len(digits) % 4), validate=True)
    except ValueError:
        raise Invalid(field, "is not valid base64") from None


def decode_inline(field: str, text: str, limit: int) -> bytes:
    data = decode_base64(field, text)
    if len(data) >= limit:
        problem = LimitExceeded("a base64 attachment in bytes", limit - 1, "max_inline_attachment_bytes")
        raise TooLarge(f"{field}: {problem}; upload it to /api/attachments/upload instead")
    return data


def checked_file(field: str, name: str, content_type: str | None, data: bytes) -> File:
    if not 0 < len(single_line(f"{field}.name", name).strip()) <= _LONGEST_FILENAME:
        raise Invalid(f"{field}.name", f"must have 1 to {_LONGEST_FILENAME} characters")
    content_type = (content_type or mimetypes.guess_type(name)[0] or "application/octet-stream").strip(" ")
    if len(content_type) > 500 or not _MEDIA_TYPE.fullmatch(content_type):
        raise Invalid(f"{field}.contentType", f"{quoted(content_type)} is not a MIME type such as text/plain")
    return File(name, content_type, data)


def checked_content_id(field: str, given: str, taken: Collection[str]) -> str:
    """Takes `logo`, `<logo>` or `cid:logo`, and returns `logo`."""
    content_id = _unbracketed(given.strip(" "))
    if content_id[:4].lower() == "cid:":
        # RFC 2392 section 2: the URL is the id, percent-encoded.
        content_id = _unbracketed(unquote(content_id[4:]))
    if not _CONTENT_ID.fullmatch(content_id):
        rule = f"1 to {_LONGEST_CONTENT_ID} ASCII characters with no space, quote, backslash, <>, () or =?"
        raise Invalid(field, f"{quoted(given)} is not an id such as logo or logo@example.com: use {rule}")
    if content_id in taken:
        raise Invalid(field, f"{quoted(content_id)} is the id of an earlier attachment too")
    return content_id


def _unbracketed(text: str) -> str:
    return text[1:-1] if text.startswith("<") and text.endswith(">") else text


def check_size(field: str, size: int, limit: int) -> None:
    if size > limit:
        raise TooLarge(f"{field}: {LimitExceeded('the message in bytes', limit, 'max_message_bytes')}")


def check_recipient_count(count: int, limit: int) -> None:
    if count > limit:
        raise Invalid("to", str(LimitExceeded("the number of recipients", limit, "max_recipients")))
