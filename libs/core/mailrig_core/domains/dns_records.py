"""The DNS records that a domain needs."""

from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address
from typing import NamedTuple

from mailrig_core.domains.commands import TOKEN_LABEL, Domain
from mailrig_core.domains.keys import DkimKey
from mailrig_runtime.settings import Settings

_DMARC = "v=DMARC1; p=quarantine"


class DnsRecord(NamedTuple):
    type: str
    name: str
    value: str
    purpose: str


def instance_records(
    settings: Settings, key: DkimKey, addresses: Sequence[IPv4Address | IPv6Address] = ()
) -> list[DnsRecord]:
    domain, host = settings.domain, settings.hostname or settings.domain
    senders = " ".join(["mx", *(f"ip{each.version}:{each}" for each in addresses)])
    spf = "SPF: who sends for the domain" + (
        "; add your relay's include: before ~all" if settings.relay_url else ""
    )
    mx = "Mail and bounces come to port 25 of this host" + ("" if addresses else ", which needs an A record")
    return [
        DnsRecord("MX", domain, f"10 {host}.", mx),
        *(
            DnsRecord("A" if each.version == 4 else "AAAA", host, str(each), "This machine")
            for each in addresses
        ),
        DnsRecord("TXT", domain, f"v=spf1 {senders} ~all", spf),
        DnsRecord("TXT", key.record_name, key.public_record, "DKIM: the key that signs its mail"),
        DnsRecord("TXT", f"_dmarc.{domain}", _DMARC, "DMARC: what to do with forged mail"),
    ]


def domain_records(domain: Domain, key: DkimKey) -> list[DnsRecord]:
    """No SPF record is needed: the return path is on the mail domain, and DKIM satisfies DMARC."""
    return [
        DnsRecord("TXT", f"{TOKEN_LABEL}.{domain.name}", domain.proof, "Proves that the domain is the org's"),
        DnsRecord("TXT", key.record_name, key.public_record, "DKIM: the key that signs its mail"),
        DnsRecord("TXT", f"_dmarc.{domain.name}", _DMARC, "DMARC: what to do with forged mail"),
    ]
