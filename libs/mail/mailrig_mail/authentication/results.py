"""What the checks find, in the words of RFC 8601 section 2.7."""

from collections.abc import Iterable
from dataclasses import dataclass

# One signature that passes is enough, and one that could not be checked might have.
_BEST_FIRST = ("pass", "temperror", "fail", "policy", "permerror", "neutral")


@dataclass(frozen=True, slots=True)
class Signature:
    """The domain and selector are "" where a signature is too broken to tell."""

    domain: str
    selector: str
    result: str


@dataclass(frozen=True, slots=True)
class Verdicts:
    spf: str
    dkim: str
    dmarc: str
    signatures: tuple[Signature, ...] = ()
    # "none", "quarantine" or "reject": the record's p= or sp=, whichever applies.
    dmarc_policy: str | None = None


def best_result(signatures: Iterable[Signature]) -> str:
    results = {signature.result for signature in signatures}
    return next((result for result in _BEST_FIRST if result in results), "none")
