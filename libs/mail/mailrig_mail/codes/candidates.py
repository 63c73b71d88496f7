"""What has the shape of a one-time code, and how a person would type it."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from mailrig_contracts.patterns import regex

_DIRECTION_MARKS = regex("[\u00ad\u061c\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_DASHES = regex("[\u2010-\u2013\u2212]")
_OTHER_DIGIT = regex(r"[^\x00-\x7f](?<=\d)")
_ADDRESS_TAIL = regex(r"://[!-~]*+|www\.[!-~]*+|@[A-Za-z0-9][A-Za-z0-9.-]*+")
_GAPS = regex(r"  ++")

# Scripts without spaces run straight into a code, so only Latin letters can continue its word.
_LETTER = "A-Za-z0-9À-ÖØ-öø-ɏḀ-ỿ"
_CANDIDATE = regex(
    # The first branch takes plain prose in one stride, which is far faster than failing at each letter.
    rf"""(?<![{_LETTER}])(?:(?P<prose>(?:[A-Z]?[a-z]++[ ,.\n]++)++)|(?:
        (?P<boxes>[A-Z0-9](?:[ \n](?:-[ \n])?[A-Z0-9](?![{_LETTER}]|[.,:]\d)){{3,}}+)
      | (?P<digits>\d++(?:(?:[ -]|[ ][-·•][ ])\d++(?![{_LETTER}]))*+)(?!-[A-Za-z0-9]*[A-Z0-9])
      | (?P<halves>(?=[A-Z]{{0,4}}\d)(?:[A-Z0-9]{{3}}[ ][A-Z0-9]{{3}}|[A-Z0-9]{{4}}[ ][A-Z0-9]{{4}}))(?!-)
      | (?![A-Z]?[a-z]*+(?![A-Z0-9-]))[A-Za-z0-9]++(?:-[A-Za-z0-9]++)*+
    )(?![{_LETTER}]))""",
    re.VERBOSE | re.ASCII,
)
_GROUP = regex(r"[A-Za-z0-9]+")
_PREFIXED = regex(r"[A-Z]{1,2}-(\d{5,8})")
_YEAR = regex(r"(?:19|20)\d\d")
# A number with its unit or a word with its number: 1080p, 24hours, 6-digit, Windows11.
_MEASURE = regex(r"\d+-?(?:[a-z]+|[KMGT]B|[AP]M)|[A-Z][a-z]{2,}-?\d{1,4}|\d+x\d+")
_SPEAKABLE = regex(r"(?:[^AEIOUY]{0,3}[AEIOUY]{1,3})+[^AEIOUY]{0,3}")
# Part of a price, a date, a time, a phone number, a colour, a path or a file name.
_BOUND_BEFORE = regex(
    r"(?:(?:[#$€£¥₹₩₽₺₪฿©]|\b(?:USD|EUR|GBP|INR|CHF|Rs\.?|Rp)) ?|[+/\\]|\d[.,:]|\d\) ?|\w[_-]|[?&]\w+=)\Z",
    re.ASCII,
)
_BOUND_AFTER = regex(r"[.:]\d|,\d++(?![分小])|[/\\@_]\w|\.[a-z]{2,4}\b| ?[%$€£¥₹₩₽₺₪฿₫°]", re.ASCII)
_GROUP_SIZES = ([3, 3], [4, 4], [2, 2, 2], [3, 3, 3], [2, 2, 2, 2], [2, 2])


@dataclass(frozen=True, slots=True)
class Candidate:
    start: int
    end: int
    # The one to type first.
    spellings: tuple[str, ...]
    # How much the shape alone speaks for a code: 3 for six digits, 0 or less for what may be a word.
    weight: float


def normalize(text: str) -> str:
    """With ASCII digits and single spaces, and without URLs and mail domains."""
    if not text.isascii():
        # The first is never a decimal comma, and the second has no plain lower case.
        text = text.replace("，", ", ").replace("İ", "I")
        text = _DASHES.sub("-", _DIRECTION_MARKS.sub("", unicodedata.normalize("NFKC", text)))
        text = _OTHER_DIGIT.sub(lambda digit: str(int(digit[0])), text)
    if "://" in text or "@" in text or "www." in text:
        text = _ADDRESS_TAIL.sub("@_", text)
    text = text.replace("\t", " ")
    return _GAPS.sub(" ", text) if "  " in text else text


def find_candidates(text: str) -> Iterator[Candidate]:
    for match in _CANDIDATE.finditer(text):
        if match["prose"] or not 4 <= len(match[0]) <= 40:
            continue
        start, written = match.start(), match[0]
        if match["digits"] and (alone := _without_neighbour(written)):
            start, written = start + written.index(alone), alone
        end = start + len(written)
        if _BOUND_BEFORE.search(text, max(0, start - 12), start) or _BOUND_AFTER.match(text, end):
            continue
        if shape := _shape(written):
            yield Candidate(start, end, *shape)


def _without_neighbour(digits: str) -> str | None:
    """The code in "482913 10 minutes" or "step 2 482913"."""
    groups = sorted(digits.split(" "), key=len)
    return groups[1] if len(groups) == 2 and len(groups[0]) <= 2 and len(groups[1]) >= 4 else None


def _shape(written: str) -> tuple[tuple[str, ...], float] | None:
    groups = _GROUP.findall(written)
    joined, sizes = "".join(groups), [len(group) for group in groups]
    if max(sizes) == 1:
        # One character to a box is layout, not spelling.
        return ((joined,), _weigh(joined)) if len(joined) <= 10 else None
    if len(groups) == 1:
        return ((written,), _weigh(written)) if len(written) <= 16 else None
    if prefixed := _PREFIXED.fullmatch(written):
        return (prefixed[1], written), 2
    if joined.isdigit():
        if sizes not in _GROUP_SIZES or all(map(_YEAR.fullmatch, groups)):
            return None
        return (joined, written), 2.5 if sizes == [3, 3] else 1 if len(joined) in (6, 8) else 0
    if min(sizes) < 2 or _MEASURE.fullmatch(written):
        return None
    spellings = (joined, written) if " " in written else (written, joined)
    if joined.isalpha() and not joined.isupper():
        return (spellings, -1.5) if len(groups) > 2 and min(sizes) > 2 and joined.islower() else None
    if joined.isalpha() and all(map(_SPEAKABLE.fullmatch, groups)):
        return spellings, 0 if len(set(sizes)) == 1 else -2
    return spellings, 2 if len(set(sizes)) == 1 else 0.5


def _weigh(word: str) -> float:
    if word.isdigit():
        return -0.5 if _YEAR.fullmatch(word) else 3 if len(word) == 6 else 2 if len(word) <= 8 else 0
    if word.isalpha():
        if not word.isupper():
            # A brand has a capital or two; a random string has many.
            return 0 if sum(map(str.isupper, word[1:])) > 2 else -9
        return -1.5 if _SPEAKABLE.fullmatch(word) else 0.5
    if _MEASURE.fullmatch(word):
        return -1
    return 2 if word.isupper() and 5 <= len(word) <= 10 else 1
