"""Addresses as callers type them. Unlike those in received mail, a malformed one is refused."""

import re
from collections.abc import Iterable, Iterator

import idna

from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid, quoted
from mailrig_mail.headers.addresses import Address

# RFC 5321 section 4.1.2, with UTF-8 as in RFC 6531 section 3.3.
_ATOM = r"(?:[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]|[^\x00-\x9f\s])++"
_QUOTED = r'"(?:[^"\\\x00-\x1f\x7f]|\\[ -~])*+"'
_LOCAL_PART = regex(rf"{_ATOM}(?:\.{_ATOM})*+|{_QUOTED}")
_LABEL = regex(r"(?!-)[A-Za-z0-9_-]{1,63}(?<!-)")
_ITEM = regex(rf'(?:{_QUOTED}|[^,;"])++|"[^,;]*+')
_NAMED = regex(rf'(?P<name>(?:{_QUOTED}|[^<>"])*+)<(?P<address>(?:{_QUOTED}|[^<>"])*+)>')
_LONGEST_ADDRESS = 254
# With room for a DKIM selector before it.
_LONGEST_DOMAIN = 230
_LONGEST_NAME = 1000


def single_line(field: str, text: str) -> str:
    if "\r" in text or "\n" in text:
        raise Invalid(field, "must not contain a line break (CR or LF)")
    if "\0" in text:
        raise Invalid(field, "must not contain a NUL character")
    return text


def is_local_part(text: str) -> bool:
    return len(text.encode()) <= _LONGEST_ADDRESS and _LOCAL_PART.fullmatch(text) is not None


def split_name(field: str, text: str) -> Address:
    """Splits `Name <address>`, and leaves the address unchecked."""
    text = single_line(field, text).strip()
    if not (named := _NAMED.fullmatch(text)):
        return Address("", text)
    name = re.sub(_QUOTED, lambda part: re.sub(r"\\(.)", r"\1", part[0][1:-1]), named["name"].strip())
    if len(name) > _LONGEST_NAME:
        raise Invalid(field, f"a display name may have at most {_LONGEST_NAME} characters")
    return Address(name, named["address"].strip())


def check_address(field: str, address: str, own_domain: str) -> str:
    """Returns the address with its domain in ASCII."""
    local, _, domain = address.rpartition("@")
    if len(address.encode()) > _LONGEST_ADDRESS:
        raise Invalid(field, f"{quoted(address)} is longer than an address can be ({_LONGEST_ADDRESS} bytes)")
    domain = _in_ascii(domain)
    if not is_local_part(local) or not ("." in domain or domain.lower() in (own_domain, "localhost")):
        raise Invalid(field, f"{quoted(address)} is not an email address")
    return f"{local}@{domain}"


def read_recipients(field: str, given: str | Iterable[str] | None, own_domain: str) -> list[Address]:
    """Takes `address` and `Name <address>`: alone, separated by commas or semicolons, or in a list."""
    recipients = []
    for text in [given] if isinstance(given, str) else given or ():
        for item in split_list(field, text):
            named = split_name(field, item)
            recipients.append(Address(named.name, check_address(field, named.address, own_domain)))
    return recipients


def distinct(addresses: Iterable[str]) -> list[str]:
    """Each once, as it was first spelled, however often and in whatever case it was named."""
    unique: dict[str, str] = {}
    for address in addresses:
        unique.setdefault(address.lower(), address)
    return list(unique.values())


def split_list(field: str, text: str) -> Iterator[str]:
    """At the commas and semicolons that are outside quotes."""
    return (item[0] for item in _ITEM.finditer(single_line(field, text)) if item[0].strip())


def check_domain(field: str, text: str) -> str:
    """Returns the domain in lower case and in ASCII."""
    domain = _in_ascii(text.strip().removesuffix("."))
    if "." not in domain or len(domain) > _LONGEST_DOMAIN:
        raise Invalid(field, f"{quoted(text)} is not a domain name such as example.com")
    return domain.lower()


def _in_ascii(domain: str) -> str:
    """Empty if it is no domain name."""
    try:
        domain = domain if domain.isascii() else idna.encode(domain, uts46=True).decode()
    except idna.IDNAError:
        return ""
    return domain if all(map(_LABEL.fullmatch, domain.split("."))) else ""
