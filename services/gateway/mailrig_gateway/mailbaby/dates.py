"""Dates as PHP's `strtotime` reads the common ones, in UTC."""

import re
from datetime import UTC, datetime

from dateutil import parser, relativedelta

from mailrig_contracts.patterns import regex

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_UNITS = {
    "sec": "seconds",
    "min": "minutes",
    "hou": "hours",
    "day": "days",
    "wee": "weeks",
    "mon": "months",
    "yea": "years",
}
_UNIT = r"(sec(?:ond)?|min(?:ute)?|hour|day|week|fortnight|month|year)s?"
_STEPS = {"last": -1, "previous": -1, "this": 0, "next": 1}
_OFFSET = regex(rf"(?:([+-]? ?\b\d{{1,6}}) ?|\b({'|'.join(_STEPS)}) ){_UNIT}\b( ago)?")
_WEEKDAY = regex(
    rf"(?:\b({'|'.join(_STEPS)}) )?\b({'|'.join(_WEEKDAYS)})(?:day|sday|nesday|rsday|urday)?\b(?!,)"
)
_NAMED_DAY = regex(r"\b(now|today|midnight|noon|yesterday|tomorrow)\b")
_END_OF_MONTH = regex(r"\b(first|last) day of\b")
_MIDNIGHT = {"hour": 0, "minute": 0, "second": 0, "microsecond": 0}


def read_date(text: str, now: datetime) -> int:
    """Seconds since the epoch. Raises `ValueError`."""
    text = " ".join(text.lower().split())
    if re.fullmatch(r"@?[0-9]{1,10}", text):
        return int(text.lstrip("@"))
    if not 0 < len(text) <= 100:
        raise ValueError(text)
    ends, text = _END_OF_MONTH.findall(text), _END_OF_MONTH.sub("", text)
    offsets, text = _OFFSET.findall(text), _OFFSET.sub("", text)
    weekdays, text = _WEEKDAY.findall(text), _WEEKDAY.sub("", text)
    words, text = _NAMED_DAY.findall(text), _NAMED_DAY.sub("", text).strip()
    try:
        midnight = now + relativedelta.relativedelta(**_MIDNIGHT)  # type: ignore[arg-type]
        moment = midnight if weekdays or set(words) - {"now"} else now
        if text:
            moment = parser.parse(text.upper(), default=midnight)
        for word in words:
            moment += relativedelta.relativedelta(
                days={"yesterday": -1, "tomorrow": 1}.get(word, 0), hour=12 if word == "noon" else None
            )
        for number, step, unit, ago in offsets:
            amount = (int(number.replace(" ", "")) if number else _STEPS[step]) * (-1 if ago else 1)
            delta = {"weeks": 2 * amount} if unit == "fortnight" else {_UNITS[unit[:3]]: amount}
            moment += relativedelta.relativedelta(**delta)  # type: ignore[arg-type]
        for step, name in weekdays:
            # "last" and "next" never mean today.
            way = _STEPS.get(step, 0)
            moment += relativedelta.relativedelta(
                days=way, weekday=relativedelta.weekday(_WEEKDAYS.index(name), way or 1)
            )
        for end in ends:
            moment += relativedelta.relativedelta(day=1 if end == "first" else 31)
        return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    except (ArithmeticError, TypeError) as error:
        raise ValueError(text) from error
