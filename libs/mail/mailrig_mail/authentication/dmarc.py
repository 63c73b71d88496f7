"""DMARC (RFC 7489): whether SPF or DKIM vouches for the domain that the reader sees."""

from collections.abc import Iterable
from dataclasses import dataclass

from mailrig_contracts.dns import DnsError, NoSuchDomain, Resolver
from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex
from mailrig_mail.authentication.domains import domain_of, organizational_domain
from mailrig_mail.authentication.results import Signature
from mailrig_mail.headers.addresses import parse_addresses
from mailrig_mail.headers.block import HeaderBlock
from mailrig_mail.headers.text import header_text, legacy_codec

_VERSION = regex(rb"[vV][ \t]*+=[ \t]*+DMARC1[ \t]*+(?:;|\Z)")
_REPORT_URI = regex(r"(?:\A|,)\s*+[a-z][a-z0-9+.-]*+:[^\s,]")
_POLICIES = ("none", "quarantine", "reject")
_MAX_FROM = 16 * KIB


@dataclass(frozen=True, slots=True)
class Policy:
    """What a record asks for mail from `author`, the domain in From."""

    author: str
    action: str
    strict_spf: bool
    strict_dkim: bool


async def find_policy(block: HeaderBlock, resolver: Resolver) -> Policy | str:
    """RFC 7489 section 6.6.3. Where there is no policy to apply, the DMARC result instead."""
    if not (author := _author_domain(block)):
        return "permerror"
    try:
        records = await _records(author, resolver)
        inherited = not records and organizational_domain(author) != author
        if inherited:
            records = await _records(organizational_domain(author), resolver)
    except DnsError:
        return "temperror"
    return (_read_policy(records[0], author, inherited) if len(records) == 1 else None) or "none"


def dmarc_result(policy: Policy, spf: str, spf_domain: str, signatures: Iterable[Signature]) -> str:
    """RFC 7489 section 6.6.2: an aligned check that could not be completed might have passed."""
    identifiers = [(each.result, each.domain, policy.strict_dkim) for each in signatures]
    identifiers.append((spf, spf_domain, policy.strict_spf))
    for wanted in ("pass", "temperror"):
        for result, domain, strict in identifiers:
            if result == wanted and _is_aligned(domain, policy.author, strict):
                return wanted
    return "fail"


def _author_domain(block: HeaderBlock) -> str:
    """RFC 7489 section 6.6.1. Empty unless there is one From field and it names one domain."""
    fields = block.get_all(b"from", limit=2)
    if len(fields) != 1 or len(fields[0]) > _MAX_FROM:
        return ""
    codec = None if fields[0].isascii() else legacy_codec(block)
    authors = parse_addresses(header_text(fields[0], codec))
    domains = {domain_of(author.address) if "@" in author.address else "" for author in authors}
    return domains.pop() if len(domains) == 1 else ""


async def _records(domain: str, resolver: Resolver) -> list[bytes]:
    try:
        return [record for record in await resolver.txt(f"_dmarc.{domain}") if _VERSION.match(record)]
    except NoSuchDomain:
        return []


def _read_policy(record: bytes, author: str, inherited: bool) -> Policy | None:
    """RFC 7489 section 6.3: unknown tags are ignored, and a bad optional one takes its default."""
    tags: dict[str, str] = {}
    for tag in record.decode("ascii", "replace").lower().split(";"):
        name, _, value = tag.partition("=")
        tags.setdefault(name.strip(), value.strip())
    own = tags.get("p", "")
    for_subdomains = tags.get("sp", own)
    if own not in _POLICIES or for_subdomains not in _POLICIES:
        # RFC 7489 section 6.6.3, step 6: it still counts if it asks for reports.
        if not _REPORT_URI.search(tags.get("rua", "")):
            return None
        own = for_subdomains = "none"
    action = for_subdomains if inherited else own
    return Policy(author, action, strict_spf=tags.get("aspf") == "s", strict_dkim=tags.get("adkim") == "s")


def _is_aligned(domain: str, author: str, strict: bool) -> bool:
    """RFC 7489 section 3.1."""
    if strict or not domain or domain == author:
        return domain == author
    return organizational_domain(domain) == organizational_domain(author)
