"""Proving that a domain is the org's, so that it may send from it."""

import asyncio
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.dns import DnsError, NoSuchDomain
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.domains import (
    DomainChecked,
    DomainRemoved,
    DomainRequested,
    DomainVouched,
    Findings,
)
from mailrig_core.domains.keys import DkimKeys
from mailrig_core.errors import Invalid, LimitReached, NotFound
from mailrig_core.sending.addresses import check_domain
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime

TOKEN_LABEL = "_mailforge"
_PENDING_FOR = 3 * clock.DAY


@dataclass(frozen=True, slots=True)
class Domain:
    name: str
    token: str
    requested_at: int
    findings: Findings
    verified_at: int | None = None

    @property
    def proof(self) -> str:
        return f"mailforge-verify={self.token}"

    @property
    def status(self) -> Literal["pending", "verified", "failed"]:
        if self.verified_at is not None:
            return "verified"
        return "pending" if clock.now() - self.requested_at < _PENDING_FOR else "failed"


_Domains = Mapping[str, Domain]


def _evolve(domains: _Domains, event: Event, _: int) -> _Domains:
    match event:
        case DomainRequested():
            return {**domains, event.domain: Domain(event.domain, event.token, event.occurred_at, Findings())}
        case DomainRemoved():
            return {name: each for name, each in domains.items() if name != event.domain}
        case DomainChecked() | DomainVouched() if domain := domains.get(event.domain):
            if isinstance(event, DomainChecked):
                domain = replace(domain, findings=event.findings)
            if isinstance(event, DomainVouched) or (event.findings.token and event.findings.dkim):
                domain = replace(domain, verified_at=domain.verified_at or event.occurred_at)
            return {**domains, domain.name: domain}
    return domains


class Domains:
    def __init__(self, runtime: Runtime, keys: DkimKeys) -> None:
        self._runtime = runtime
        self._keys = keys
        self._states = Aggregates[_Domains](runtime.log, {}, _evolve)

    async def of_org(self, org: str) -> _Domains:
        return await self._states.load(subjects.of_org("domain", org))

    async def get(self, org: str, name: str) -> Domain:
        try:
            return (await self.of_org(org))[check_domain("domain", name)]
        except (KeyError, Invalid):
            raise NotFound("Domain") from None

    async def is_verified(self, org: str, name: str) -> bool:
        domain = (await self.of_org(org)).get(name.lower())
        return domain is not None and domain.verified_at is not None

    async def request(self, org: str, name: str) -> Domain:
        """Asking again gives the same token. Each org has its own, so its proof is no use to another."""
        name, settings = check_domain("domain", name), self._runtime.settings
        if f".{name}".endswith(f".{settings.domain}"):
            raise Invalid("domain", "is the mail domain; send from a mailbox's address instead")

        def decide(domains: _Domains) -> Event | None:
            if name in domains:
                return None
            if len(domains) >= settings.max_domains:
                raise LimitReached(f"This org has {settings.max_domains} domains (MAILRIG_MAX_DOMAINS)")
            return DomainRequested(org=org, domain=name, token=ids.random_token(32))

        return (await self._states.change(subjects.of_org("domain", org), decide))[name]

    async def check(self, org: str, domain: Domain) -> Domain:
        """Asks the DNS, unless all was found before. Trouble there changes nothing."""
        if all(found for _, found in domain.findings):
            return domain
        key = await self._keys.of_domain(org, domain.name)
        names = (f"{TOKEN_LABEL}.{domain.name}", domain.name, key.record_name, f"_dmarc.{domain.name}")
        token, spf, dkim, dmarc = await asyncio.gather(*map(self._texts, names))
        if token is None or spf is None or dkim is None or dmarc is None:
            return domain
        public_key = key.public_record.partition("p=")[2]
        findings = Findings(
            token=domain.proof in token,
            spf=sum(bool(re.match(r"(?i)v=spf1( |$)", each)) for each in spf) == 1,
            dkim=any(f"p={public_key}" in "".join(each.split()).split(";") for each in dkim),
            dmarc=sum(bool(re.match(r"v *= *DMARC1 *;", each)) for each in dmarc) == 1,
        )
        if findings != domain.findings:
            await self._runtime.log.append(DomainChecked(org=org, domain=domain.name, findings=findings))
        return await self.get(org, domain.name)

    async def vouch(self, org: str, name: str) -> Domain:
        domain = await self.request(org, name)
        await self._runtime.log.append(DomainVouched(org=org, domain=domain.name))
        return await self.get(org, domain.name)

    async def remove(self, org: str, name: str) -> None:
        await self._runtime.log.append(DomainRemoved(org=org, domain=(await self.get(org, name)).name))

    async def _texts(self, name: str) -> list[str] | None:
        try:
            # Whoever asks has probably just published the record.
            return [
                each.decode(errors="replace").strip() for each in await self._runtime.fresh_dns().txt(name)
            ]
        except NoSuchDomain:
            return []
        except DnsError:
            return None
