"""Runs pyspf, which is synchronous, on an asynchronous resolver.

pyspf sees only the answers gathered so far. When it needs another, that is awaited and it starts over.
The limits of RFC 7208 section 4.6.4 bound how often.
"""

import asyncio
from contextlib import suppress
from typing import Any

import spf

from mailrig_contracts.dns import DnsError, NoSuchDomain, Resolver

# Far beyond any real record (RFC 7208 section 3.4). pyspf takes quadratic time over a term's macros.
_MAX_RECORD = 4096
_MAX_TERM = 512

_Answers = dict[tuple[str, str], list[Any] | DnsError]


async def evaluate(ip: str, local_part: str, domain: str, helo: str, resolver: Resolver) -> str:
    answers: _Answers = {}
    while True:
        try:
            return str(_Query(ip, local_part or "postmaster", domain, helo, answers).check()[0])
        except _Unanswered as question:
            name, kind = question.args
        except (ValueError, IndexError):
            # Some malformed macros get past pyspf's own syntax checks.
            return "permerror"
        answers[name, kind] = await _look_up(name, kind, resolver)
        # A cached answer comes without a pause, and other mail must get its turn.
        await asyncio.sleep(0)


async def _look_up(name: str, kind: str, resolver: Resolver) -> list[Any] | DnsError:
    try:
        if kind == "TXT":
            return [[record] for record in await resolver.txt(name)]
        if kind == "MX":
            return await resolver.mx(name)
        return await {"A": resolver.a, "AAAA": resolver.aaaa, "PTR": resolver.ptr}[kind](name)
    except NoSuchDomain:
        return []
    except DnsError as error:
        return error


class _Unanswered(Exception):
    pass


class _Query(spf.query):  # type: ignore[misc]
    void_lookups: int

    def __init__(self, ip: str, local_part: str, domain: str, helo: str, answers: _Answers) -> None:
        super().__init__(ip, f"postmaster@{domain}", helo)
        # pyspf would cut the sender at its first "@", which may be a quoted one.
        self.l, self.s = local_part, f"{local_part}@{domain}"
        self._answers = answers

    def dns(self, name: str, qtype: str, cnames: object = None, ignore_void: bool = False) -> list[Any]:
        question = name.lower(), qtype
        if question not in self._answers:
            raise _Unanswered(*question)
        answer = self._answers[question]
        if isinstance(answer, DnsError):
            raise spf.TempError(answer)
        if not answer and not ignore_void:
            self.void_lookups += 1
            if self.void_lookups > spf.MAX_VOID_LOOKUPS:
                raise spf.PermError("too many lookups found nothing")
        return answer

    def dns_spf(self, domain: str) -> str | None:
        record: str | None = super().dns_spf(domain)
        if record and (len(record) > _MAX_RECORD or max(map(len, record.split(" "))) > _MAX_TERM):
            raise spf.PermError("the record is too long")
        return record

    def dns_mx(self, domainname: str) -> list[str]:
        """The limit on void lookups counts terms, so hosts with no IPv6 address do not use it up."""
        hosts = self.dns(domainname, "MX")
        if len(hosts) > spf.MAX_MX:
            raise spf.PermError("too many MX records")
        return [ip for _, host in hosts if host for ip in self.dns(host, self.A, ignore_void=True)]

    def validated_ptrs(self) -> list[str]:
        """RFC 7208 section 5.5: here DNS trouble only means that a name does not match."""
        names = []
        with suppress(spf.TempError):
            for name in self.dns_ptr(self.i)[: spf.MAX_PTR]:
                with suppress(spf.TempError):
                    if self.cidrmatch(self.dns(name, self.A, ignore_void=True), self.cidrmax):
                        names.append(name)
        return names

    def get_explanation(self, spec: str) -> None:
        """An explanation changes no result, so it is not worth a query."""
