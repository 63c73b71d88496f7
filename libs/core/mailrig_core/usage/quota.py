"""What each plan allows."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Literal

from mailrig_core.errors import OverQuota
from mailrig_core.orgs.commands import Org
from mailrig_runtime.settings import Settings


@dataclass(frozen=True, slots=True)
class Tally:
    """Outside recipients: on one day, in its month, and ever."""

    day: str
    in_day: int = 0
    in_month: int = 0
    in_all: int = 0

    @property
    def month(self) -> str:
        return self.day[:7]


@dataclass(frozen=True, slots=True)
class Bucket:
    name: Literal["day", "month", "total"]
    period: str
    sent: int
    limit: int

    @property
    def remaining(self) -> int:
        return max(0, self.limit - self.sent)


def buckets(settings: Settings, org: Org, tally: Tally) -> tuple[Bucket, Bucket]:
    """The longer one first, since waiting a day does not help with it."""
    if org.plan == "trial":
        return (
            Bucket("total", "all", tally.in_all, settings.trial_total_sends),
            Bucket("day", tally.day, tally.in_day, settings.trial_daily_sends),
        )
    return (
        Bucket("month", tally.month, tally.in_month, settings.paid_monthly_sends * org.units),
        Bucket("day", tally.day, tally.in_day, settings.paid_daily_sends * org.units),
    )


def check_room(settings: Settings, org: Org, tally: Tally, count: int) -> None:
    for bucket in buckets(settings, org, tally):
        if count > bucket.remaining:
            window = "the trial" if bucket.name == "total" else f"the {bucket.name} ({bucket.period}, UTC)"
            raise OverQuota(
                f"Over quota: {bucket.remaining} of {bucket.limit} outside recipients remain for {window}, "
                f"and this send has {count}",
                org.plan == "trial",
                _seconds_left(bucket.name, date.fromisoformat(tally.day)),
            )


def _seconds_left(window: str, today: date) -> int | None:
    if window == "total":
        return None
    end = (
        today + timedelta(days=1)
        if window == "day"
        else (today.replace(day=1) + timedelta(days=32)).replace(day=1)
    )
    return int((datetime(end.year, end.month, end.day, tzinfo=UTC) - datetime.now(UTC)).total_seconds()) + 1
