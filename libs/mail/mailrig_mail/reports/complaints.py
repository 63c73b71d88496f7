"""Reads feedback reports (RFC 5965), and the bare enclosure that Hotmail sends instead."""

import re

from mailrig_contracts.patterns import regex
from mailrig_mail.reports.anatomy import Report, field_text
from mailrig_mail.reports.findings import Finding, one_line
from mailrig_mail.reports.mentions import Recipients, addresses_in, is_redacted
from mailrig_mail.reports.phrases import plain
from mailrig_mail.reports.wording import FAILED

_FIELD = regex(r"^[ \t]*+(feedback-type|original-rcpt-to|removal-recipient) *:(.*)", re.I | re.M)
_HOTMAIL_FIELD = b"x-hmxmroriginalrecipient"
# RFC 6430 section 2, RFC 6591 section 3, and the draft's name for the latter.
_NO_COMPLAINT = ("not-spam", "auth-failure", "dkim")


def complaint_findings(report: Report, recipients: Recipients) -> list[Finding] | None:
    """None if the report is not feedback at all."""
    is_declared = bool(report.feedback) or report.report_type == "feedback-report"
    fields = [
        (name.lower(), value.strip()) for name, value in _FIELD.findall(report.feedback or report.words)
    ]
    feedback_type = next((value for name, value in fields if name == "feedback-type"), "")
    hotmail = field_text(report.headers, _HOTMAIL_FIELD) or field_text(report.original, _HOTMAIL_FIELD)
    if not is_declared and (report.status or not (feedback_type or hotmail)):
        return None
    if not is_declared and not feedback_type and FAILED.search(plain(report.words)):
        return None
    if feedback_type.lower().startswith(_NO_COMPLAINT):
        return []
    stated = [hotmail, *(value for name, value in fields if name != "feedback-type")]
    diagnostic = (
        f"Feedback-Type: {feedback_type}" if feedback_type else field_text(report.headers, b"subject")
    )
    return [
        Finding(recipient, "complaint", one_line(diagnostic) or "Complaint")
        for recipient in _complainants(addresses_in("\n".join(stated)), report, recipients)
    ]


def _complainants(stated: list[str], report: Report, recipients: Recipients) -> list[str]:
    if (found := recipients.among(stated)) or not all(map(is_redacted, stated)):
        return found
    named: list[str] = []
    for names in ((b"delivered-to", b"x-original-to", b"x-apparently-to"), (b"to", b"cc")):
        named = addresses_in(", ".join(field_text(report.original, name) for name in names))
        if found := recipients.among(named):
            # One person complained, and among several addressees nothing says which.
            return found if len(found) == 1 else []
    return recipients.if_unnamed(named)
