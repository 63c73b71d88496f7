"""Domain names in the one form in which they can be compared."""

from functools import cache
from typing import Any

from mailrig_contracts.patterns import regex

_DOMAIN = regex(r"[a-z0-9_-]{1,63}+(?:\.[a-z0-9_-]{1,63}+)*+")
_MAX_LENGTH = 253


def ascii_domain(name: str) -> str:
    """Lower case, in A-labels (RFC 8616 section 3), with no final dot; "" if it is no domain name."""
    if not name.isascii() and len(name) <= _MAX_LENGTH:
        import idna

        try:
            labels = idna.uts46_remap(name, std3_rules=False).split(".")
            name = ".".join(label if label.isascii() else idna.alabel(label).decode() for label in labels)
        except UnicodeError:
            return ""
    name = name.lower().removesuffix(".")
    return name if len(name) <= _MAX_LENGTH and _DOMAIN.fullmatch(name) else ""


def domain_of(address: str) -> str:
    return ascii_domain(address.rpartition("@")[2])


def organizational_domain(domain: str) -> str:
    """RFC 7489 section 3.2. An unknown top-level domain is a public suffix, and a suffix is its own."""
    return _public_suffixes().privatesuffix(domain) or domain


@cache
def _public_suffixes() -> Any:
    from publicsuffixlist import PublicSuffixList

    return PublicSuffixList()
