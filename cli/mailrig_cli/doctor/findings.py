"""What a check reports."""

from collections.abc import AsyncIterator
from typing import Literal, NamedTuple, TypeAlias


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "skipped", "warning", "failed"]
    detail: str
    fix: str | None = None


Findings: TypeAlias = AsyncIterator[Finding]
