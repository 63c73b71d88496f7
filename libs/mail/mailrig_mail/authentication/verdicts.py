"""The SPF, DKIM and DMARC verdicts on a message that has just arrived."""

import asyncio
from collections.abc import Collection

from mailrig_contracts.dns import Resolver
from mailrig_contracts.patterns import regex
from mailrig_mail.authentication.dkim import signature_fields, start_dkim
from mailrig_mail.authentication.dmarc import Policy, dmarc_result, find_policy
from mailrig_mail.authentication.networks import is_private, is_within
from mailrig_mail.authentication.results import Signature, Verdicts, best_result
from mailrig_mail.authentication.spf import spf_domain, spf_result
from mailrig_mail.authentication.tasks import Checks, Offload, outcome
from mailrig_mail.authentication.upstream import Upstream, read_upstream
from mailrig_mail.headers.block import restore_line_feeds, split_message

__all__ = ["Signature", "Verdicts", "authenticate"]

_UNCHECKED = Verdicts("none", "none", "none")
_END_OF_HEADER = regex(rb"\n\r?\n")


async def authenticate(
    raw: bytes,
    *,
    ip: str,
    helo: str,
    sender: str,
    resolver: Resolver,
    offload: Offload,
    trusted_upstreams: Collection[str] = (),
    seconds: float = 2.5,
) -> Verdicts:
    """Never raises. `sender` is the envelope's, "" if null. What takes over `seconds` is `temperror`."""
    trusted = bool(trusted_upstreams) and is_within(ip, trusted_upstreams)
    if not trusted and is_private(ip) and not _may_be_signed(raw):
        return _UNCHECKED
    checks = Checks(asyncio.get_running_loop().time() + seconds)
    # Read as the summary reads it, so that the From which is judged is the one that is shown.
    block = split_message(restore_line_feeds(raw))
    fields = signature_fields(block)
    upstream = read_upstream(block) if trusted else Upstream()
    # No domain's SPF record speaks of an app on the local network, unless it takes the trouble to sign.
    is_local = not fields and is_private(ip)
    if is_local and upstream == Upstream():
        return _UNCHECKED

    async def check_spf() -> str:
        return upstream.spf or ("none" if is_local else await spf_result(ip, sender, helo, resolver))

    async def check_policy() -> Policy | str:
        return upstream.dmarc or await find_policy(block, resolver)

    spf_check, policy_check = checks.start(check_spf()), checks.start(check_policy())
    dkim_check = None
    if fields and upstream.signatures is None:
        dkim_check = start_dkim(raw, block, fields, checks, resolver, offload)
    await checks.wait()

    spf = outcome(spf_check, upstream.spf or "temperror")
    signatures = dkim_check() if dkim_check else upstream.signatures or ()
    policy = outcome(policy_check, upstream.dmarc or "temperror")
    if isinstance(policy, str):
        return Verdicts(spf, best_result(signatures), policy, signatures)
    dmarc = dmarc_result(policy, spf, upstream.spf_domain or spf_domain(sender, helo), signatures)
    return Verdicts(spf, best_result(signatures), dmarc, signatures, policy.action)


def _may_be_signed(raw: bytes) -> bool:
    """Cheaper than splitting the header, which most mail can then do without."""
    end = _END_OF_HEADER.search(raw)
    return b"dkim-signature" in raw[: end.start() if end else None].lower()
