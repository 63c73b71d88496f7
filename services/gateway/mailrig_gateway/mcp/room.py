"""Shares out the characters of a result among its parts. Workers import this, so it imports little."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import TypeVar

from pydantic_core import to_json

T = TypeVar("T")
_CUT = "\n[cut]"


def size_of(value: object) -> int:
    """Its characters in a list of JSON."""
    return len(to_json(value).decode()) + 1


def shares(room: int, needs: Mapping[str, int], weights: Mapping[str, int]) -> dict[str, int]:
    """A part that needs less than its share leaves the rest to the others. The usual weight is 1."""
    weight = {name: weights.get(name, 1) for name in needs}
    given = {}
    for name in sorted(needs, key=lambda name: needs[name] / weight[name]):
        given[name] = min(needs[name], max(room, 0) * weight[name] // sum(weight.values()))
        room -= given[name]
        del weight[name]
    return given


def fitting(items: Sequence[T], room: int) -> list[T]:
    """Whole items, in order. One that is too long is passed over: a link that was cut would mislead."""
    kept = []
    for each in items:
        if (size := size_of(each)) <= room:
            kept.append(each)
            room -= size
    return kept


def cut_text(text: str, most: int, room: int) -> str:
    """At most `most` of its characters, in `room` of JSON. It ends between words, so no URL is cut."""
    if len(text) <= most and size_of(text) <= room:
        return text
    widths = accumulate(2 if each in '"\\\n\t\r' else 6 if each < " " else 1 for each in text[:most])
    end = bisect_right(list(widths), room - size_of(_CUT))
    last_word = text[: end + 1].rsplit(None, 1)[-1] if text[end : end + 1].strip() else ""
    if "://" in last_word or len(last_word) <= 40:
        end -= max(len(last_word) - 1, 0)
    return text[:end].rstrip() + _CUT
