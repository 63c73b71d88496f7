"""Checks the way out, the mail domain's DNS records, and SpamAssassin. It sends no mail."""

from collections.abc import Awaitable
from typing import TypeVar
from urllib.parse import urlsplit

from mailrig_cli.doctor.findings import Finding, Findings
from mailrig_contracts.dns import DnsError, NoSuchDomain, Resolver
from mailrig_core.commands import Commands
from mailrig_core.domains.dns_records import DnsRecord, instance_records
from mailrig_runtime.outside.network import addresses_of
from mailrig_runtime.outside.spamd import NoSpamReport, Spamd
from mailrig_runtime.settings import Settings
from mailrig_runtime.signing import WrongSecretKey
from mailrig_sender.relay import Relay

T = TypeVar("T")
# RFC 2606 and RFC 6762: nobody can publish records under these.
_RESERVED = ("test", "example", "invalid", "localhost", "local")
_NAMES = {"v=spf1": "SPF", "v=dkim1": "DKIM", "v=dmarc1": "DMARC"}


async def check_route(settings: Settings) -> Findings:
    if not settings.relay_url:
        way = "mail goes to each recipient's MX" if settings.direct_delivery else "no mail leaves"
        yield Finding("Relay", "skipped", f"none is set: {way}")
        return
    impatient = settings.model_copy(
        update={"send_timeout": min(settings.send_timeout, settings.server_timeout)}
    )
    url = urlsplit(settings.relay_url)
    if problem := await Relay(settings.relay_url, impatient).try_out():
        fix = "Check the host, port, password and options in MAILRIG_RELAY_URL."
        yield Finding("Relay", "failed", problem, fix)
    else:
        yield Finding("Relay", "ok", f"{url.hostname} {'takes the login' if url.username else 'greets'}")


async def check_spamd(settings: Settings) -> Findings:
    if settings.spamd_url:
        try:
            await Spamd(settings.spamd_url).report(b"Subject: Probe\r\n\r\nProbe\r\n")
        except NoSpamReport as error:
            yield Finding("SpamAssassin", "failed", str(error), "Start spamd, or check MAILRIG_SPAMD_URL.")
        else:
            yield Finding("SpamAssassin", "ok", "scored a message")


async def check_dns(commands: Commands) -> Findings:
    settings = commands.settings
    if settings.domain.rpartition(".")[2] in _RESERVED:
        if settings.relay_url or settings.direct_delivery:
            detail = f"mail leaves from {settings.domain}, which can have no public records"
            yield Finding("DNS", "warning", detail, "Set MAILRIG_DOMAIN to a domain of your own.")
        else:
            yield Finding("DNS", "skipped", f"{settings.domain} is for local use")
        return
    # Asking for the key would make it, perhaps under a mistyped secret key.
    if not await commands.dkim_keys.has_instance_key():
        detail = f"{settings.domain} has no DKIM key yet"
        yield Finding("DNS", "failed", detail, "Run `mailrig dns`, and publish the records that it prints.")
        return
    try:
        key = await commands.dkim_keys.of_instance()
    except WrongSecretKey:
        yield Finding("DNS", "skipped", "the DKIM key needs the right secret key")
        return
    for record in instance_records(settings, key):
        check = _check_mx if record.type == "MX" else _check_txt
        try:
            yield await check(commands.runtime.dns, record)
        except DnsError:
            yield Finding("DNS", "failed", f"no answer about {record.name}", "Check MAILRIG_DNS_SERVER.")
            return


async def _check_mx(resolver: Resolver, record: DnsRecord) -> Finding:
    wanted, fix = record.value.split()[1].removesuffix("."), _publish(record)
    hosts = [host.lower() for _, host in await _or_none(resolver.mx(record.name))]
    if not any(hosts):
        return Finding("MX", "failed", f"{record.name} has none, so no bounce comes back", fix)
    if wanted not in hosts:
        fix += " If that host is this one, set MAILRIG_HOSTNAME to it instead."
        return Finding("MX", "warning", f"mail for {record.name} goes to {hosts[0]}", fix)
    if not await addresses_of(resolver, wanted):
        return Finding("MX", "failed", f"{wanted} has no address", f"Publish an A record for {wanted}.")
    return Finding("MX", "ok", wanted)


async def _check_txt(resolver: Resolver, record: DnsRecord) -> Finding:
    version = record.value.split()[0].rstrip(";").lower()
    name = _NAMES[version]
    texts = [each.decode(errors="replace") for each in await _or_none(resolver.txt(record.name))]
    # RFC 6376 section 3.6.1: a key's record may leave its version out.
    found = [text for text in texts if name == "DKIM" or text.lower().startswith(version)]
    if not found:
        return Finding(name, "failed", f"{record.name} has no such record", _publish(record))
    if len(found) > 1:
        return Finding(name, "failed", f"{record.name} has {len(found)} such records", "Keep one of them.")
    if name == "DKIM" and record.value.partition("p=")[2] not in "".join(found[0].split()):
        return Finding(name, "failed", f"{record.name} holds another key", _publish(record))
    return Finding(name, "ok", record.name if name == "DKIM" else found[0])


def _publish(record: DnsRecord) -> str:
    return f"Publish the {record.type} record for {record.name} that `mailrig dns` prints."


async def _or_none(answer: Awaitable[list[T]]) -> list[T]:
    try:
        return await answer
    except NoSuchDomain:
        return []
