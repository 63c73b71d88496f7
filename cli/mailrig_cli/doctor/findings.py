"""What a check reports."""

from collections.abc import AsyncIterator
from typing import Literal, NamedTuple, TypeAlias


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "skipped", "warning", "failed"]
    detail: str
    fix: str | None = None


Findings: TypeAlias = AsyncIterator[Finding]


def failed(check: str, error: Exception) -> Finding:
    """A `SetupError` says what is wrong, and after a colon what to do."""
    problem, _, fix = str(error).partition(": ")
    return Finding(check, "failed", problem, fix[:1].upper() + fix[1:] or "Read the server's log.")
