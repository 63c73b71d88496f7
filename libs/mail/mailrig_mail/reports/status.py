"""Reads the per-recipient fields of a delivery status notification (RFC 3464 section 2.3)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mailrig_contracts.patterns import regex
from mailrig_mail.reports.codes import find_codes
from mailrig_mail.reports.findings import Finding, Kind, failure_kind, most_telling, one_line
from mailrig_mail.reports.mentions import Recipients, addresses_in_field
from mailrig_mail.reports.passages import Passages
from mailrig_mail.reports.phrases import plain

_FIELD = regex(r"[ \t]*+([A-Za-z][A-Za-z0-9-]{1,40}+)[ \t]*+:(.*)")
_NAMES = (
    "original-recipient",
    "final-recipient",
    "action",
    "status",
    "diagnostic-code",
    "x-actual-recipient",
)
_STATUS = regex(r"[245]\.\d{1,3}\.\d{1,3}")
_DIAGNOSTIC_TYPE = regex(r"\A[\w-]{1,30} *; *")
_SUCCESSES = ("deliver", "relay", "expand", "success")  # RFC 3464 section 2.3.3
_MAX_GROUPS, _MAX_FOR_ONE = 500, 3


@dataclass(frozen=True, slots=True)
class Outcome:
    """One recipient's group of fields."""

    original: str
    final: str
    action: str
    status: str
    diagnostic: str

    @property
    def is_success(self) -> bool:
        if self.action:
            return self.action.startswith(_SUCCESSES)
        return self.status.startswith("2")

    @property
    def named(self) -> list[str]:
        return addresses_in_field(self.original) + addresses_in_field(self.final)

    def about(self, recipients: Recipients) -> list[str]:
        """RFC 3464 section 2.3.1: the original recipient is the one that the sender knows."""
        for field in (self.original, self.final):
            if found := recipients.among(addresses_in_field(field)):
                return found
        if self.named:
            return []
        return recipients.with_local_part((self.original or self.final).rpartition(";")[2].strip(" <>"))


def read_outcomes(text: str) -> list[Outcome]:
    outcomes = [
        Outcome(
            group.get("original-recipient", ""),
            group.get("final-recipient", ""),
            group.get("action", "").lower(),
            group.get("status", ""),
            _DIAGNOSTIC_TYPE.sub("", group.get("diagnostic-code", "")),
        )
        for group in _groups(text)
    ]
    return [each for each in outcomes if each.action or each.status or each.diagnostic][:_MAX_GROUPS]


def status_findings(outcomes: list[Outcome], passages: Passages, recipients: Recipients) -> list[Finding]:
    """An address that stands for several has failed only as far as the mildest of them has."""
    by_recipient: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        named = outcome.about(recipients) or passages.forwarded_to(outcome.named)
        for recipient in named:
            by_recipient.setdefault(recipient, []).append(outcome)
    if not by_recipient:
        failures = [outcome for outcome in outcomes if not outcome.is_success]
        named = [address for outcome in failures for address in outcome.named]
        # A pipe, a file or an X.400 name stands in the fields, or nothing does.
        in_prose = [] if named else [each for each in passages.recipients if not passages.was_delivered(each)]
        by_recipient = dict.fromkeys(in_prose or recipients.if_unnamed(named or passages.named), failures)
    findings = []
    for recipient, own in by_recipient.items():
        failures = [outcome for outcome in own if not outcome.is_success]
        found = [_finding(recipient, each, passages, len(outcomes)) for each in failures[:_MAX_FOR_ONE]]
        if not found:
            continue
        mildest = next((each for each in found if each.kind != "hard"), found[0])
        # "expanded" tells only that there are several (RFC 3464 section 2.3.3).
        was_reached = any(each.is_success and not each.action.startswith("expand") for each in own)
        findings.append(
            replace(mildest, kind="refused") if was_reached and mildest.kind == "hard" else mildest
        )
    return findings


def _finding(recipient: str, outcome: Outcome, passages: Passages, count: int) -> Finding:
    status, diagnostic = outcome.status, outcome.diagnostic
    # The remote server's own code is closer to the truth than the one that the reporter made of it.
    has_own_code = find_codes(diagnostic).detail or not _STATUS.match(status)
    stated = diagnostic if has_own_code else f"{diagnostic} (status: {status})" if diagnostic else status
    prose = passages.reason_for(recipient, alone=count == 1)
    reason = stated if find_codes(diagnostic).reply else most_telling([stated, prose])
    # Only the prose tells that it was the sender's address which the server did not know.
    if "reply to mail from" in plain(prose):
        reason = prose
    if not diagnostic and prose and prose.strip() not in reason:
        shown = f"{status} {prose}"
    else:
        shown = reason or f"Action: {outcome.action}"
    kind: Kind
    if outcome.action.startswith(("delay", "defer")) or (not outcome.action and passages.is_warning):
        kind = "delayed"
    else:
        is_temporary = status.startswith("4") and not find_codes(diagnostic).reply.startswith("5")
        is_over = is_temporary or status.startswith("5.4.7") or outcome.action.startswith("expire")
        kind = "expired" if is_over else failure_kind(reason, has_expired=passages.has_expired)
    return Finding(recipient, kind, one_line(shown))


def _groups(text: str) -> Iterator[dict[str, str]]:
    """A group ends where a field comes again, since blank lines are both left out and added."""
    group: dict[str, str] = {}
    name, after_blank = "", False
    for line in text.split("\n"):
        field = _FIELD.match(line)
        label = field[1].lower() if field else ""
        if field and label in _NAMES:
            is_next = after_blank and label.endswith("recipient") and "action" in group
            if label in group or (is_next and group.keys() & _NAMES[:2]):
                yield group
                group = {}
            name, after_blank = label, False
            group[name] = field[2].strip()
        elif not line.strip():
            name, after_blank = "", True
        elif (field and "-" in label and not line[0].isspace()) or line.startswith("--"):
            name = ""
        elif name and (line[0].isspace() or name == "diagnostic-code") and len(group[name]) < 2000:
            group[name] = f"{group[name]} {line.strip()}".strip()
    yield group
