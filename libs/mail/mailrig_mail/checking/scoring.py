"""Holds a mail's features against what some clients support."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from mailrig_mail.checking import css_features, html_features
from mailrig_mail.checking.caniemail.table import Client, Feature, Result, table
from mailrig_mail.checking.markup import Audience
from mailrig_mail.checking.problems import Problem
from mailrig_mail.checking.survey import Survey

DETECTED = css_features.SLUGS | html_features.SLUGS


@dataclass(frozen=True, slots=True)
class Tally:
    """Counts pairs of a feature and a client."""

    supported: int
    partial: int
    unsupported: int

    @classmethod
    def of(cls, results: Iterable[Result]) -> "Tally":
        """A client counts once, in the latest version for which the answer is known."""
        counts = Counter(each.support for each in results if each.is_latest)
        return cls(counts["yes"], counts["partial"], counts["no"])

    @property
    def total(self) -> int:
        return self.supported + self.partial + self.unsupported

    @property
    def score(self) -> float | None:
        """From 0 to 100, in tenths. It is rounded down, so that 100 means that nothing is lacking."""
        return (1000 * self.supported + 500 * self.partial) // self.total / 10 if self.total else None


@dataclass(frozen=True, slots=True)
class Finding:
    feature: Feature
    found: int
    results: tuple[Result, ...]
    """Every tested version of the chosen clients, less those that a conditional comment hides it from."""
    tally: Tally


@dataclass(frozen=True, slots=True)
class HtmlReport:
    html_bytes: int | None
    """None if the mail has no HTML."""
    elements: int
    clients: tuple[Client, ...]
    findings: tuple[Finding, ...]
    """Every feature in use, worst first."""
    tally: Tally
    problems: tuple[Problem, ...]
    score: float | None
    """The tally's, but HTML that uses no feature at all has 100."""

    @property
    def warnings(self) -> list[Finding]:
        return [each for each in self.findings if each.tally.supported < each.tally.total]

    def tallies(self) -> dict[Client, Tally]:
        results: dict[Client, list[Result]] = {client: [] for client in self.clients}
        for finding in self.findings:
            for result in finding.results:
                results[result.client].append(result)
        return {client: Tally.of(own) for client, own in results.items()}


def score(survey: Survey, clients: Collection[Client]) -> HtmlReport:
    findings = [_finding(survey, slug, frozenset(clients)) for slug in {slug for slug, _ in survey.uses}]
    known = [each for each in findings if each.tally.total]
    # By the clients that lose, and not by their share: some features are seen by two clients only.
    known.sort(key=lambda it: (-2 * it.tally.unsupported - it.tally.partial, -it.found, it.feature.slug))
    tally = Tally.of(result for each in known for result in each.results)
    overall = 100 if survey.html_bytes is not None and not survey.uses else tally.score
    return HtmlReport(
        survey.html_bytes, survey.elements, tuple(clients), tuple(known), tally, survey.problems, overall
    )


def _finding(survey: Survey, slug: str, clients: frozenset[Client]) -> Finding:
    def audiences(client: Client) -> set[Audience]:
        return {Audience.ALL, Audience.OUTLOOK if client.reads_conditionals else Audience.OTHERS}

    feature = table().features[slug]
    uses = {audience: count for audience in Audience if (count := survey.uses.get((slug, audience)))}
    readers = {client for client in clients if not audiences(client).isdisjoint(uses)}
    results = tuple(each for each in feature.results if each.client in readers)
    found = sum(uses.get(audience, 0) for audience in set().union(*map(audiences, readers)))
    return Finding(feature, found, results, Tally.of(results))
