"""Lengths of time as people write them: `30 minutes`, `1 hour`."""

import re

from mailrig_contracts.patterns import regex

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_DURATION = regex(rf"([0-9]{{1,12}}(?:\.[0-9]{{1,6}})?) *({'|'.join(_SECONDS)})s?", re.IGNORECASE | re.ASCII)
_LONGEST_DAYS = 36_500


def to_millis(text: str) -> int:
    if not (match := _DURATION.fullmatch(text.strip())):
        raise ValueError(f'must be a number and a unit ({", ".join(_SECONDS)}), such as "30 minutes"')
    seconds = float(match[1]) * _SECONDS[match[2].lower()]
    if seconds > _LONGEST_DAYS * _SECONDS["day"]:
        raise ValueError(f"must be at most {_LONGEST_DAYS} days")
    return round(seconds * 1000)
