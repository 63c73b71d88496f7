"""Mail's DNS lookups, cached. dnspython is slow to import, so the first lookup does that."""

import asyncio
import socket
import time
from collections import OrderedDict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mailrig_contracts.dns import DnsError, NoSuchDomain
from mailrig_contracts.limits import KIB

if TYPE_CHECKING:
    from dns.asyncresolver import Resolver
    from dns.message import Message
    from dns.name import Name

_MAX_TTL = 3600
# Short, because people publish a record and then try again at once.
_MAX_NEGATIVE_TTL = 60
_FAILURE_TTL = 3
_MAX_CACHED_BYTES = 8 * KIB
_MAX_ALIASES = 8
# Fits in one packet on any IPv6 path; a longer answer comes over TCP.
_UDP_BYTES = 1232

_Labels = tuple[bytes, ...]
_Question = tuple[_Labels, str]


@dataclass(frozen=True, slots=True)
class _Answer:
    expires: float
    records: tuple[Any, ...] = ()
    name_exists: bool = True
    trouble: str | None = None


class Dns:
    """A `mailrig_contracts.dns.Resolver` that asks `server`, or the system's servers if that is None."""

    def __init__(
        self, server: tuple[str, int] | None, *, seconds: float = 2.5, cache_size: int = 4096
    ) -> None:
        self._server = server
        self._seconds = seconds
        self._cache_size = cache_size
        self._resolver: Resolver | None = None
        self._cache: OrderedDict[_Question, _Answer] = OrderedDict()
        self._asking: dict[_Question, asyncio.Task[_Answer]] = {}

    async def txt(self, name: str) -> list[bytes]:
        return [b"".join(record.strings) for record in await self._records(name, "TXT")]

    async def a(self, name: str) -> list[str]:
        return [record.address for record in await self._records(name, "A")]

    async def aaaa(self, name: str) -> list[str]:
        return [record.address for record in await self._records(name, "AAAA")]

    async def ptr(self, name: str) -> list[str]:
        return [_text(record.target) for record in await self._records(name, "PTR")]

    async def mx(self, name: str) -> list[tuple[int, str]]:
        records = await self._records(name, "MX")
        return sorted((record.preference, _text(record.exchange)) for record in records)

    async def _records(self, name: str, kind: str) -> tuple[Any, ...]:
        question = _labels(name), kind
        answer = self._cache.get(question)
        if answer and answer.expires > time.monotonic():
            self._cache.move_to_end(question)
        else:
            if question not in self._asking:
                self._asking[question] = asyncio.create_task(self._ask_and_keep(question))
            # One caller giving up must not end the query for the others.
            answer = await asyncio.shield(self._asking[question])
        if answer.trouble:
            raise DnsError(f"the DNS lookup of {kind} for {name} failed: {answer.trouble}")
        if not answer.name_exists:
            raise NoSuchDomain(name)
        return answer.records

    async def _ask_and_keep(self, question: _Question) -> _Answer:
        from dns.exception import DNSException

        try:
            async with asyncio.timeout(self._seconds):
                answer = await self._ask(*question)
        except (DNSException, DnsError, OSError) as error:
            # The server may have moved: find it anew next time.
            self._resolver = None
            answer = _Answer(time.monotonic() + _FAILURE_TTL, trouble=str(error) or "no answer in time")
        finally:
            del self._asking[question]
        self._cache.pop(question, None)
        if answer.expires > time.monotonic():
            self._cache[question] = answer
            if len(self._cache) > self._cache_size:
                self._cache.popitem(last=False)
        return answer

    async def _ask(self, labels: _Labels, kind: str) -> _Answer:
        from dns.name import Name
        from dns.resolver import NXDOMAIN

        resolver = self._resolver = self._resolver or await self._new_resolver()
        name, ttl = Name((*labels, b"")), _MAX_TTL
        for _ in range(_MAX_ALIASES):
            try:
                found = await resolver.resolve(name, kind, search=False, raise_on_no_answer=False)
            except NXDOMAIN as error:
                response = error.kwargs["responses"][name]
                return _Answer(time.monotonic() + min(ttl, _negative_ttl(response)), name_exists=False)
            ttl = min(ttl, found.chaining_result.minimum_ttl)
            if found.rrset:
                is_small = len(found.response.wire or b"") <= _MAX_CACHED_BYTES
                return _Answer(time.monotonic() + (ttl if is_small else 0), tuple(found.rrset))
            if found.canonical_name == name:
                return _Answer(time.monotonic() + min(ttl, _negative_ttl(found.response)))
            # A server that does not recurse gives the alias alone (RFC 1034 section 5.3.3).
            name = found.canonical_name
        raise DnsError("too many CNAMEs")

    async def _new_resolver(self) -> "Resolver":
        from dns.asyncresolver import Resolver

        resolver = Resolver(configure=self._server is None)
        if self._server:
            host, resolver.port = self._server
            found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_DGRAM)
            resolver.nameservers = [str(address[0]) for *_, address in found]
        resolver.use_edns(0, payload=_UDP_BYTES)
        # Leaves time to ask again after a lost packet, or to ask the next server.
        resolver.timeout = self._seconds * 0.6
        resolver.lifetime = self._seconds
        return resolver


def _labels(name: str) -> _Labels:
    """RFC 2181 section 11: a label may hold any byte, and SPF macros make use of that."""
    try:
        labels = tuple(_label(label) for label in name.removesuffix(".").split("."))
    except UnicodeError:
        raise NoSuchDomain(name) from None
    if not all(0 < len(label) < 64 for label in labels) or len(b".".join(labels)) > 253:
        raise NoSuchDomain(name)
    return labels


def _label(label: str) -> bytes:
    if label.isascii():
        return label.lower().encode()
    import idna

    return idna.encode(label, uts46=True)


def _text(name: "Name") -> str:
    return b".".join(name.labels[:-1]).decode("ascii", "replace")


def _negative_ttl(response: "Message") -> int:
    """RFC 2308 section 5: the SOA says how long, and an answer without one is not kept."""
    from dns.rdatatype import SOA

    ttls = [min(rrset.ttl, rrset[0].minimum) for rrset in response.authority if rrset.rdtype == SOA]
    return min(_MAX_NEGATIVE_TTL, *ttls, *(alias.ttl for alias in response.answer)) if ttls else 0
