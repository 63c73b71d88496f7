"""What a report that came back says about the recipients of a send."""

from collections.abc import Sequence

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.reports.anatomy import enclosures, take_apart
from mailrig_mail.reports.complaints import complaint_findings
from mailrig_mail.reports.findings import Finding
from mailrig_mail.reports.free_text import is_from_a_server, text_findings
from mailrig_mail.reports.mentions import Recipients
from mailrig_mail.reports.passages import Passages
from mailrig_mail.reports.status import read_outcomes, status_findings

__all__ = ["Finding", "enclosed_headers", "read_report"]


def read_report(raw: bytes, recipients: Sequence[str], limits: StructureLimits) -> list[Finding]:
    """At most one finding for each of `recipients`, in their spelling. Never raises."""
    report, ours = take_apart(raw, limits), Recipients(recipients)
    if (complaints := complaint_findings(report, ours)) is not None:
        return complaints
    passages = Passages(report, ours)
    outcomes = read_outcomes(report.status)
    if not outcomes and not report.is_receipt and is_from_a_server(report):
        # Broken MIME, or a gateway, leaves the fields in the text.
        outcomes = [each for each in read_outcomes(report.words) if each.original or each.final]
    if outcomes:
        return status_findings(outcomes, passages, ours)
    return text_findings(report, passages, ours)


def enclosed_headers(raw: bytes, limits: StructureLimits) -> bytes:
    """The decoded bytes in which the original's headers may stand: the first 64 KiB of each such part."""
    return b"\n".join(enclosures(raw, limits))
