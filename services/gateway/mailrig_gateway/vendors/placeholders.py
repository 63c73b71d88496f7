"""Fills in the templates that come with a request. Workers import this, so it imports little."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mailrig_contracts.limits import LimitExceeded
from mailrig_mail.defects import quote

_MOST_WARNINGS = 3


class Filled(NamedTuple):
    texts: list[str]
    warnings: list[str]


def fill(texts: Sequence[str], pattern: str, values: Mapping[str, Any], limit: int) -> Filled:
    """The pattern's last group is a value's name. One pass is made, so a value is never taken for a template.

    Raises `LimitExceeded` as soon as the texts together would grow past `limit`.
    """
    size, warnings, written = sum(map(len, texts)), dict[str, None](), dict[str, str | None]()

    def replace(found: re.Match[str]) -> str:
        nonlocal size
        if (name := found[found.lastindex or 0]) not in written:
            written[name] = _text_of(values, name)
        if (text := written[name]) is None:
            if len(warnings) < _MOST_WARNINGS:
                warnings[f"The request has no value for {quote(found[0])}, so it was left as it is."] = None
            return found[0]
        if (size := size + len(text) - len(found[0])) > limit:
            raise LimitExceeded("the filled-in message in bytes", limit, "max_message_bytes")
        return text

    return Filled([re.sub(pattern, replace, text) for text in texts], list(warnings))


def _text_of(values: Mapping[str, Any], name: str) -> str | None:
    """`user.name` also reaches into an object."""
    value: Any = values
    for step in [name] if name in values else name.strip().split("."):
        if not isinstance(value, Mapping) or step not in value:
            return None
        value = value[step]
    return value if isinstance(value, str) else "" if value is None else json.dumps(value, ensure_ascii=False)
