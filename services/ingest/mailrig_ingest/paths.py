"""The arguments of MAIL and RCPT (RFC 5321 section 4.1.2), read as leniently as clients write them."""

import re
from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_ingest.replies import Refused

_QUOTED = r'"(?:[^"\\]|\\.)*+"'
# A source route, which a server must accept and ignore (RFC 5321 section 4.1.1.3).
_ROUTE = r'(?:@[^:<>"]++:\s*+)*+'
_PATH = regex(
    # Some clients put a display name before the path, or inside a second pair of brackets.
    rf'(?:(?:{_QUOTED}|[^<>"@])*+<)++\s*+{_ROUTE}(?P<bracketed>(?:{_QUOTED}|[^<>"])*+)>++'
    rf'|{_ROUTE}(?P<bare>(?:{_QUOTED}|[^<>"\s])++)'
)
_UNUSABLE = regex(r"[\x00-\x1f\x7f\ud800-\udfff]")
_KNOWN = {
    # RFC 1870, 6152, 6531, 4954 and 3461. Those of delivery notifications change nothing here.
    "FROM": {"SIZE", "BODY", "SMTPUTF8", "AUTH", "RET", "ENVID"},
    "TO": {"NOTIFY", "ORCPT"},
}
# RFC 5321 section 4.5.3.1.3 allows 256, and a thousand of them must fit in one event.
_LONGEST_RECIPIENT = 256


@dataclass(frozen=True, slots=True)
class ReversePath:
    address: str
    """Empty for the null sender."""
    size: int


def read_mail(argument: str | None) -> ReversePath:
    address, parameters = _read("MAIL", "FROM", argument, malformed="5.1.7")
    size = parameters.get("SIZE", "0")
    if not re.fullmatch(r"[0-9]{1,20}", size):
        raise Refused(501, "5.5.4", "SIZE must be a number of bytes")
    if parameters.get("BODY", "7BIT").upper() not in ("7BIT", "8BITMIME"):
        raise Refused(501, "5.5.4", "BODY must be 7BIT or 8BITMIME")
    return ReversePath(address, int(size))


def read_rcpt(argument: str | None) -> str:
    address, _ = _read("RCPT", "TO", argument, malformed="5.1.3")
    if not address:
        raise Refused(501, "5.1.3", "The recipient is empty")
    if len(address.encode()) > _LONGEST_RECIPIENT:
        raise Refused(501, "5.1.3", f"A recipient may have at most {_LONGEST_RECIPIENT} bytes")
    return address


def _read(command: str, keyword: str, argument: str | None, malformed: str) -> tuple[str, dict[str, str]]:
    given, colon, rest = (argument or "").partition(":")
    rest = rest.strip()
    if not colon or given.strip().upper() != keyword or not (path := _PATH.match(rest)):
        raise Refused(501, "5.5.4", f"Syntax: {command} {keyword}:<address>")
    address = (path["bare"] or path["bracketed"]).strip()
    if _UNUSABLE.search(address):
        raise Refused(501, malformed, "The address has a control character, or is not UTF-8")
    pairs = (word.partition("=") for word in rest[path.end() :].split())
    parameters = {name.upper(): value for name, _, value in pairs}
    if not parameters.keys() <= _KNOWN[keyword]:
        raise Refused(555, "5.5.4", f"{command} takes only {', '.join(sorted(_KNOWN[keyword]))}")
    return address, parameters
