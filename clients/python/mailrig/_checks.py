"""What the HTML check and the link check say of a message."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class _Scored:
    score: float | None
    """From 0 to 100, or None if there is nothing to score."""
    supported: int = field(repr=False)
    partial: int = field(repr=False)
    unsupported: int = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class ClientScore(_Scored):
    client: str
    name: str


@dataclass(frozen=True, kw_only=True)
class ClientSupport:
    """`notes` has keys of the feature's `notes`."""

    client: str
    name: str
    version: str
    support: Literal["partial", "no"]
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class FeatureWarning(_Scored):
    """A feature that a message uses `found` times, and the `clients` that lack all or part of it."""

    slug: str
    title: str
    description: str = field(repr=False)
    url: str = field(repr=False)
    category: str = field(repr=False)
    found: int
    clients: list[ClientSupport] = field(repr=False)
    notes: dict[str, str] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class MailProblem:
    """What is wrong in every client."""

    kind: Literal["placeholder", "clipped", "no-text-part", "missing-alt"]
    message: str
    count: int
    examples: list[str]


@dataclass(frozen=True, kw_only=True)
class HtmlCheck(_Scored):
    """`warnings` has the worst first. `html_bytes` is None for a message with no HTML."""

    problems: list[MailProblem]
    warnings: list[FeatureWarning] = field(repr=False)
    clients: list[ClientScore] = field(repr=False)
    html_bytes: int | None = field(repr=False)
    data_date: str = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class CheckedLink:
    url: str
    kind: Literal["link", "image", "resource"]
    outcome: Literal["ok", "broken", "unknown", "unchecked", "skipped"]
    status_code: int | None
    status: str | None
    reason: str | None
    redirects: list[str]


@dataclass(frozen=True, kw_only=True)
class LinkCheck:
    """It has `passed` if every link is `ok` or `skipped`, and only then is it true."""

    passed: bool
    ok: int
    broken: int
    unknown: int
    unchecked: int
    skipped: int
    links: list[CheckedLink]

    def __bool__(self) -> bool:
        return self.passed
