"""The way out to each recipient's own mail server (RFC 5321 section 5)."""

import random
import ssl
from contextlib import closing, suppress
from dataclasses import replace

from aiosmtplib import SMTP

from mailrig_contracts.dns import DnsError, NoSuchDomain, Resolver
from mailrig_contracts.events.outcomes import Reply
from mailrig_runtime.outside.network import addresses_of, is_public
from mailrig_runtime.settings import Settings
from mailrig_sender.replies import Result, reply_of
from mailrig_sender.transaction import NETWORK_ERRORS, Parcel, greet, transact

_HOSTS = 10
_CONNECTIONS = 5


class Direct:
    def __init__(self, settings: Settings, resolver: Resolver) -> None:
        self._settings = settings
        self._resolver = resolver
        # Opportunistic (RFC 7435): an unverified certificate still beats the clear text that would follow.
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._tls.check_hostname, self._tls.verify_mode = False, ssl.CERT_NONE

    async def deliver(self, parcel: Parcel) -> dict[str, Result]:
        """The recipients share a domain, unless their job was made while a relay was set."""
        by_domain: dict[str, list[str]] = {}
        for recipient in parcel.recipients:
            by_domain.setdefault(recipient.rpartition("@")[2].lower(), []).append(recipient)
        results: dict[str, Result] = {}
        for domain, recipients in by_domain.items():
            results |= await self._to_domain(domain, replace(parcel, recipients=recipients))
        return results

    async def _to_domain(self, domain: str, parcel: Parcel) -> dict[str, Result]:
        try:
            records = await self._resolver.mx(domain)
        except NoSuchDomain:
            return parcel.all(Result("hard", Reply(text=f"The domain {domain} does not exist")))
        except DnsError:
            return parcel.all(Result("deferred", Reply(text=f"The DNS gave no answer for {domain}")))
        ranked = sorted(records, key=lambda record: (record[0], random.random()))
        hosts = [host for _, host in ranked if host] if records else [domain]
        if not hosts:
            return parcel.all(
                Result("hard", Reply(text=f"The domain {domain} takes no mail (null MX, RFC 7505)"))
            )

        # An MX with no address may be a slip that is mended soon. A domain with neither takes no mail.
        nowhere = Reply(text=f"The domain {domain} has no mail server with an address")
        results, connections = parcel.all(Result("deferred" if records else "hard", nowhere)), 0
        for host in hosts[:_HOSTS]:
            try:
                addresses = await addresses_of(self._resolver, host)
            except DnsError:
                results |= parcel.all(Result("deferred", Reply(text=f"The DNS gave no answer for {host}")))
                continue
            allowed = [each for each in addresses if self._settings.mx_allow_private or is_public(each)]
            if addresses and not allowed and not connections:
                text = f"The mail server {host} has a private address: MAILRIG_MX_ALLOW_PRIVATE allows that"
                results |= parcel.all(Result("failed", Reply(text=text, host=host)))
            for address in allowed[:2]:
                results |= await self._to_address(host, address, parcel)
                connections += 1
                # One who was put off by name, as greylisting does, would only be put off again next door.
                pending = [each for each in parcel.recipients if _is_worth_another_host(results[each])]
                if not pending or connections == _CONNECTIONS:
                    return results
                parcel = replace(parcel, recipients=pending)
        return results

    async def _to_address(
        self, host: str, address: str, parcel: Parcel, tls: bool = True
    ) -> dict[str, Result]:
        timeout = self._settings.send_timeout
        client = SMTP(
            hostname=address,
            port=self._settings.mx_port,
            local_hostname=self._settings.hostname or self._settings.domain,
            timeout=timeout,
            start_tls=False,
        )
        with closing(client):
            try:
                await client.connect()
                await greet(client)
                if tls and client.supports_extension("starttls"):
                    try:
                        await client.starttls(server_hostname=host, tls_context=self._tls)
                    except NETWORK_ERRORS:
                        client.close()
                        return await self._to_address(host, address, parcel, tls=False)
                    await greet(client)
            except NETWORK_ERRORS as error:
                # Without its code, since a server that will not talk has said nothing of the recipient.
                return parcel.all(Result("deferred", Reply(text=reply_of(error, host).text, host=host)))
            results = await transact(client, host, parcel, timeout, is_relay=False)
            with suppress(*NETWORK_ERRORS):
                await client.quit(timeout=1)
            return results


def _is_worth_another_host(result: Result) -> bool:
    return result.kind == "deferred" and result.reply.code in (None, 421)
