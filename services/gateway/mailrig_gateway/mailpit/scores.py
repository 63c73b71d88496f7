"""The HTML check in Mailpit's shape and by its way of scoring, so that a threshold means the same."""

from collections import Counter
from typing import NamedTuple

from mailrig_mail.checking.caniemail.table import Result
from mailrig_mail.checking.scoring import DETECTED, Finding, HtmlReport


class _Shares(NamedTuple):
    """In percent."""

    partial: float
    unsupported: float

    @classmethod
    def of(cls, finding: Finding) -> "_Shares":
        """Every tested version of a client counts."""
        counts, total = Counter(map(_support, finding.results)), len(finding.results)
        return cls(100 * counts["partial"] / total, 100 * counts["no"] / total)

    def fields(self) -> dict[str, float]:
        return {
            "Supported": max(0, 100 - sum(self)),
            "Partial": self.partial,
            "Unsupported": self.unsupported,
        }


def html_report(report: HtmlReport) -> dict[str, object]:
    """A feature weighs by the share of the elements that use it, and the worst one sets the total."""
    nodes, platforms = max(report.elements, 1), dict[str, list[str]]()
    for client in sorted(report.clients, key=lambda each: each.family_name):
        platforms.setdefault(client.platform, []).append(client.family_name)
    weighed = [
        (_Shares(*(share * min(each.found / nodes, 1) for share in _Shares.of(each))), each)
        for each in report.findings
    ]
    weighed.sort(key=lambda pair: -sum(pair[0]))
    worst = _Shares(*(max((shares[side] for shares, _ in weighed), default=0) for side in (0, 1)))
    return {
        "Warnings": [_warning(finding) for _, finding in weighed],
        "Platforms": dict(sorted(platforms.items())),
        "Total": {"Tests": len(DETECTED), "Nodes": report.elements, **worst.fields()},
    }


def _warning(finding: Finding) -> dict[str, object]:
    feature = finding.feature
    return {
        "Slug": feature.slug,
        "Title": feature.title,
        "Description": feature.description,
        "URL": feature.url,
        "Category": feature.category,
        "Tags": feature.tags,
        "Keywords": feature.keywords,
        "Results": [
            {
                "Name": f"{each.client.name} ({each.version})",
                "Platform": each.client.platform,
                "Family": each.client.family,
                "Version": each.version,
                "Support": _support(each),
                "NoteNumber": each.notes[-1] if each.notes else "",
            }
            for each in finding.results
        ],
        "NotesByNumber": feature.notes,
        "Score": {"Found": finding.found, **_Shares.of(finding).fields()},
    }


def _support(result: Result) -> str:
    """Whatever has a note, or is not known, is partial."""
    return result.support if result.support in ("yes", "no") and not result.notes else "partial"
