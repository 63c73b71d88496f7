"""Time as events and projections hold it: milliseconds since the Unix epoch, in UTC."""

import time
from datetime import UTC, datetime, timedelta

SECOND = 1000
DAY = 86_400 * SECOND
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def now() -> int:
    return time.time_ns() // 1_000_000


def from_datetime(moment: datetime) -> int:
    """Rounds down. A time with no offset is taken as UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MILLISECOND


def to_iso(millis: int) -> str:
    return (_EPOCH + millis * _MILLISECOND).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def day_of(millis: int) -> str:
    """Such as `2026-06-17`. Its first seven characters are the month."""
    return to_iso(millis)[:10]


def to_iso_seconds(millis: int) -> str:
    return f"{to_iso(millis)[:19]}Z"
