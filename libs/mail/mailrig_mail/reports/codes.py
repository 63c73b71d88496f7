"""Finds reply codes (RFC 5321 section 4.2) and enhanced status codes (RFC 3463) in text."""

import re
from dataclasses import dataclass

from mailrig_contracts.patterns import regex

_ENHANCED = r"[245]\.[0-7]\.\d{1,3}(?!\w|\.\w)"
# A number is a code only where one is announced. Elsewhere it is a version, a size or a port.
_ANNOUNCED = (
    r"""(?:^|[;#'"<]|(?<!version)(?<!port)(?<!size)(?<!\d):|\]:?|\d:\s|\s-\s|\.\.\.|dsn="""
    r"|\b(?:said|error|code|status|response|reply|returned|answered|was|with|smtp|reason)\b)[ \t]{0,40}+"
)
_STATUS = regex(
    rf"(?:{_ANNOUNCED}|(?<![\w.])[245]\d\d[ :,-]{{1,3}}+[(\[]?)({_ENHANCED})", re.IGNORECASE | re.MULTILINE
)
_REPLY = regex(
    rf"(?:{_ANNOUNCED}|[(\[]|\s(?=\d{{3}}[ -]{_ENHANCED}))([45][0-7]\d)"
    r"(?=[\s:,)\]]|-(?!\d{2})|\.?$)(?! ?(?:[kmg]i?b|bytes|seconds|minutes|hours)\b)"
    # Nor is it the start of a telephone number.
    r"(?!\)? ?\d{3}[ -]?\d{4})",
    re.IGNORECASE | re.MULTILINE,
)
# "Other or undefined" in RFC 3463 section 3.
_UNDEFINED = ("0.0", "1.0", "2.0", "3.0", "4.0", "5.0")


@dataclass(frozen=True, slots=True)
class Codes:
    # Such as "550", or empty.
    reply: str
    # Such as "5.1.1", or empty. The first that says something, or else the first.
    status: str

    def __bool__(self) -> bool:
        return bool(self.reply or self.status)

    @property
    def detail(self) -> str:
        """The status without its class, such as "1.1". Empty if it says nothing."""
        return "" if self.status[2:] in _UNDEFINED else self.status[2:]

    @property
    def is_temporary(self) -> bool:
        return (self.reply or self.status).startswith("4")


def find_codes(text: str) -> Codes:
    statuses = [status for status in _STATUS.findall(text) if not status.startswith("2")]
    telling = [status for status in statuses if status[2:] not in _UNDEFINED]
    reply = _REPLY.search(text)
    return Codes(reply[1] if reply else "", next(iter(telling + statuses), ""))
