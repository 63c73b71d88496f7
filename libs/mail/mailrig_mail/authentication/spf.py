"""SPF (RFC 7208): whether a domain lets an address send its mail."""

import asyncio

from mailrig_contracts.dns import Resolver
from mailrig_mail.authentication.domains import domain_of
from mailrig_mail.authentication.networks import parse_ip

_MAX_SECONDS = 20  # RFC 7208 section 4.6.4


def spf_domain(sender: str, helo: str) -> str:
    """RFC 7208 section 2.4: for the null sender, the HELO name is checked."""
    return domain_of(sender or helo)


async def spf_result(ip: str, sender: str, helo: str, resolver: Resolver) -> str:
    """One of pass, fail, softfail, neutral, none, temperror and permerror."""
    address, domain = parse_ip(ip), spf_domain(sender, helo)
    if address is None or "." not in domain:  # RFC 7208 section 4.3
        return "none"
    # pyspf is slow to import, and most mail never needs it.
    from mailrig_mail.authentication.spf_query import evaluate

    try:
        async with asyncio.timeout(_MAX_SECONDS):
            return await evaluate(str(address), sender.rpartition("@")[0], domain, helo, resolver)
    except TimeoutError:
        return "temperror"
