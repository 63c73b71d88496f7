"""Finds the addresses that a report names, and tells which are the send's."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import idna

from mailrig_contracts.patterns import regex

# Scripts that are written without spaces run straight into an address, so they end one.
_LETTER = r"[^\W\u2e80-\ud7ff\uff00-\uffef]"
_LOCAL = rf"(?:{_LETTER}|[.!#$%&'*+/=?^`{{|}}~-])"
_ADDRESS = regex(
    r'(?<=<)[^\s<>@:"]{1,64}+@[^\s<>@]{1,255}+(?=>)'
    rf'|(?:(?<!{_LOCAL}){_LOCAL}{{1,128}}+|"[^"\n@]{{1,64}}+")@(?:{_LETTER}|-)++(?:\.(?:{_LETTER}|-)++)*+'
    r"|(?<!\S)[^\s<>@:;]{1,64}+@[\w.-]{1,255}+(?!\S)"
)
_ADDRESS_ALONE = regex(r"[^\s<>@:;\"]++@[\w.-]++")
_DECORATION = regex(r"\A(?:smtp=|rfc822=|to=|['`*|.=-])++")
_REDACTED = regex(r"redact|removed|undisclosed|hidden|^x{3,}@|\*|@x{3,}\.|^[0-9a-f]{32,}@")
# RFC 6533 section 3
_ESCAPED = regex(r"\\x\{([0-9a-f]{2,5})\}", re.IGNORECASE)


def addresses_in(text: str) -> list[str]:
    """Each as `key_of` gives it, in order."""
    if "@" not in text:
        return []
    return list(dict.fromkeys(map(key_of, _ADDRESS.findall(text))))


def addresses_in_field(value: str) -> list[str]:
    """Of a field such as `rfc822; a@b`, where nothing else can run into the address."""
    value = _ESCAPED.sub(lambda escape: chr(int(escape[1], 16)), value)
    address = value.rpartition(";")[2].strip()
    return [key_of(address)] if _ADDRESS_ALONE.fullmatch(address) else addresses_in(value)


def key_of(address: str) -> str:
    """The same for all spellings of an address."""
    local, _, domain = address.lower().rpartition("@")
    domain = domain.rstrip(".-")
    if not domain.isascii():
        with suppress(UnicodeError):
            domain = idna.encode(domain[:255], uts46=True).decode()
    return local.strip('"') + "@" + domain


def is_redacted(address: str) -> bool:
    """RFC 6590"""
    return _REDACTED.search(address) is not None


class Recipients:
    """The addresses of the send, which alone a finding can name."""

    def __init__(self, addresses: Sequence[str]) -> None:
        self._spellings = {key_of(address): address for address in reversed(addresses)}
        self._by_local_part: dict[str, list[str]] = {}
        for key, address in self._spellings.items():
            self._by_local_part.setdefault(key.rpartition("@")[0], []).append(address)

    def among(self, keys: Iterable[str]) -> list[str]:
        """The recipients that these are, as the send spelled them."""
        found = (self._spellings.get(key) or self._spellings.get(_DECORATION.sub("", key)) for key in keys)
        return list(dict.fromkeys(filter(None, found)))

    def with_local_part(self, name: str) -> list[str]:
        """The one recipient called that, for servers that leave out their own domain."""
        found = self._by_local_part.get(name.lower(), [])
        return found if len(found) == 1 else []

    def if_unnamed(self, named: Iterable[str]) -> list[str]:
        """The only recipient, unless the report names somebody else."""
        is_only = len(self._spellings) == 1 and all(map(is_redacted, named))
        return list(self._spellings.values()) if is_only else []
