"""DKIM (RFC 6376): checks a message's signatures, all at once."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from itertools import islice

from mailrig_contracts.dns import DnsError, NoSuchDomain, Resolver
from mailrig_contracts.patterns import regex
from mailrig_mail.authentication.canonical import BodyForm, hash_body
from mailrig_mail.authentication.results import Signature
from mailrig_mail.authentication.tasks import Checks, Offload, outcome
from mailrig_mail.headers.block import HeaderBlock

_MAX_SIGNATURES = 10
_FIELD = regex(rb"^dkim-signature[ \t]*+:.*+(?:\n[ \t].*+)*+\n?", re.IGNORECASE | re.MULTILINE)


def signature_fields(block: HeaderBlock) -> list[bytes]:
    """The topmost ones, as written."""
    return [match[0] for match in islice(_FIELD.finditer(block.raw), _MAX_SIGNATURES)]


def start_dkim(
    raw: bytes, block: HeaderBlock, fields: list[bytes], checks: Checks, resolver: Resolver, offload: Offload
) -> Callable[[], tuple[Signature, ...]]:
    """Returns a function that gives the results so far, with `temperror` for those not yet in."""
    # dkimpy is slow to import, and most mail never needs it.
    from mailrig_mail.authentication.dkim_signature import Claim, check_header, read_signature

    async def hash_forms(forms: set[BodyForm]) -> dict[BodyForm, bytes]:
        return await offload(len(raw), hash_body, raw, block.body_start, forms)

    async def check(claim: Claim, body_hashes: Awaitable[dict[BodyForm, bytes]]) -> str:
        try:
            records = await resolver.txt(claim.key_name)
        except NoSuchDomain:
            return "permerror"
        except DnsError:
            return "temperror"
        result = await offload(len(block.raw) * len(fields), check_header, block, claim, records)
        if result == "pass" and (await body_hashes).get(claim.body_form) != claim.body_hash:
            return "fail"
        return result

    def result(signature: Claim | Signature) -> Signature:
        if isinstance(signature, Signature):
            return signature
        return Signature(signature.domain, signature.selector, outcome(tasks[signature], "temperror"))

    signatures = [read_signature(field) for field in fields]
    tasks: dict[Claim, asyncio.Task[str]] = {}
    if claims := {each for each in signatures if isinstance(each, Claim)}:
        hashing = checks.start(hash_forms({claim.body_form for claim in claims}))
        tasks = {claim: checks.start(check(claim, hashing)) for claim in claims}
    return lambda: tuple(map(result, signatures))
