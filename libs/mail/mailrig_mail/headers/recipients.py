"""Who a message's headers name, and which recipients a real mail server would refuse."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects, quote
from mailrig_mail.headers.addresses import Address, parse_addresses
from mailrig_mail.headers.encoded_words import ENCODED_WORD

_QUOTED = r'"(?:[^"\\]++|\\.)*+"'
_ATOM = r'[^\x00-\x20\x7f"(),.:;<>@\[\]\\]++'
_LABEL = r"(?!-)(?:[\w-]|[^\x00-\x7f])++(?<!-)"
# RFC 5321 §4.1.2, with the UTF-8 of RFC 6531. The hosts left out are what a missing value prints as.
_MAILBOX = regex(
    rf"(?:{_ATOM}(?:\.{_ATOM})*+|{_QUOTED})@(?!(?:undefined|null|None|nil)\Z)"
    rf"(?:{_LABEL}(?:\.{_LABEL})*+\.?|\[(?:[\d.]++|(?i:IPv6):[\da-fA-F:.]++)\])|(?i:postmaster)",
    re.ASCII,
)
_COMMENT = r"\((?:[^()]++|\([^()]*+\))*+\)"
# What stands between two commas. Whatever is left open runs to the end, so nothing is read twice.
_ENTRY = regex(rf'(?:{ENCODED_WORD}|"(?:[^"\\]++|\\.)*+"?|<[^>]*+>?|\([^)]*+\)?|[^,"<(=]++|=)++')
_GROUP_NAME = regex(rf'\A(?:{_QUOTED}|[^"<@:\[])*+:')
_QUOTED_OR_COMMENT = regex(rf'("(?:[^"\\]++|\\.)*+"?)|{_COMMENT}')
_BRACKETED = regex(rf'(?:{_QUOTED}|[^"<])*+<\s*+(?:@[^:]*+:)?((?:{_QUOTED}|[^">])*+)>')


@dataclass(frozen=True, slots=True)
class Addresses:
    from_: tuple[Address, ...] = ()
    to: tuple[Address, ...] = ()
    cc: tuple[Address, ...] = ()
    bcc: tuple[Address, ...] = ()
    reply_to: tuple[Address, ...] = ()


def read_addresses(fields: Iterable[tuple[str, str]], defects: Defects) -> Addresses:
    """`fields` are a header block's names and unfolded values, with encoded words still encoded."""
    named: dict[str, list[Address]] = {"from": [], "to": [], "cc": [], "bcc": [], "reply-to": []}
    for name, value in fields:
        if (name := name.lower()) in named:
            named[name] += parse_addresses(value)
        if name in ("to", "cc", "bcc"):
            note_refusals(f"The {name.title()} header", _refused_entries(value), defects)
    return Addresses(*map(tuple, named.values()))


def is_refused(recipient: str) -> bool:
    """Whether the address, as it would stand in RCPT TO, is of a form that no mail is delivered to."""
    return _MAILBOX.fullmatch(recipient) is None


def note_refusals(place: str, recipients: Iterable[str], defects: Defects) -> None:
    defects.note_some(
        f"{place} has the recipient {quote(each, 256)}, which a real mail server would refuse."
        for each in recipients
    )


def _refused_entries(value: str) -> Iterator[str]:
    """Reads the list strictly (RFC 5322 §3.4), since `parse_addresses` passes over what is no address."""
    for entry in _ENTRY.finditer(value):
        plain = _QUOTED_OR_COMMENT.sub(r"\1", entry[0]) if "(" in entry[0] else entry[0]
        if not (plain := _GROUP_NAME.sub("", plain).strip(" \t;")):
            continue
        bracketed = _BRACKETED.fullmatch(plain)
        if is_refused(bracketed[1].strip() if bracketed else plain):
            yield entry[0].strip()
