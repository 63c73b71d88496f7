"""What a report says of one recipient, and how a reason decides the kind of failure."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from mailrig_mail.reports import wording
from mailrig_mail.reports.causes import MAX_REASON_CHARS, cause_of, is_hard
from mailrig_mail.reports.codes import find_codes
from mailrig_mail.reports.phrases import plain

Kind = Literal["hard", "refused", "expired", "delayed", "complaint"]

MAX_DIAGNOSTIC_CHARS = 500


@dataclass(frozen=True, slots=True)
class Finding:
    recipient: str
    # `hard` and `complaint` suppress the address. `refused` is permanent, but not the address's fault.
    kind: Kind
    diagnostic: str


def failure_kind(reason: str, *, has_expired: bool = False) -> Kind:
    """For a final failure. `has_expired` is what the report says apart from this reason."""
    reason = reason[:MAX_REASON_CHARS]
    codes = find_codes(reason)
    # RFC 3463 section 3.5: X.4.7 is "delivery time expired".
    if codes.is_temporary or codes.detail in ("4.7", "4.300") or wording.EXPIRED.search(plain(reason)):
        return "expired"
    if has_expired and not codes.reply and not codes.detail:
        return "expired"
    return "hard" if is_hard(reason) else "refused"


def most_telling(reasons: Iterable[str]) -> str:
    """The first reason that gives a cause or a specific code; else the first with any code, or any words."""
    coded = worded = ""
    for reason in reasons:
        reason = reason[:MAX_REASON_CHARS]
        codes = find_codes(reason)
        cause = cause_of(reason)
        if codes.detail or codes.is_temporary or (codes and cause != "other"):
            return reason
        # The prose around a reply may excuse the address, but it is too often a guess to condemn it.
        if cause != "other" and not (cause == "unknown_recipient" and find_codes(coded).reply):
            return f"{coded}\n{reason}".strip()
        coded = coded or (reason if codes else "")
        worded = worded or reason.strip()
    return coded or worded


def one_line(text: str) -> str:
    shown = " ".join(text[:MAX_REASON_CHARS].split())
    return "".join(filter(str.isprintable, shown))[:MAX_DIAGNOSTIC_CHARS].strip()
