"""What has the shape of a one-time code, and how a person would type it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mailrig_contracts.patterns import regex

_DIRECTION_MARKS = "\u00ad\u061c\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff"
_DASHES = "\u2010\u2011\u2012\u2013\u2212"
_TO_ASCII = regex(rf"[^\x00-\x7f](?<=[\d{_DASHES}{_DIRECTION_MARKS}])")
_ADDRESS_TAILS = regex(r"://[!-~]*+"), regex(r"www\.[!-~]*+"), regex(r"@[A-Za-z0-9][A-Za-z0-9.-]*+")
# A text part that was made by stripping the HTML's tags still has its style sheet.
_STYLE_RULE = regex(r"\{\s*+[a-z-]++ ?:[^{};]*+;[^{}]*+\}")
_GAPS = regex(r"  ++")

# Scripts without spaces run straight into a code, so only Latin letters can continue its word.
_LETTER = "A-Za-z0-9À-ÖØ-öø-ɏḀ-ỿ"
_CANDIDATE = regex(
    # The first branch strides over prose, capitals among capitals, rules and stray entities, which is far
    # faster than failing at each letter.
    rf"""(?<![{_LETTER}])(?:(?P<prose>(?:
        (?:[A-Z][a-z])?[^A-Z0-9-]*[^{_LETTER}-] | [A-Z]{{2,}}+[ ](?=[A-Z]{{2}}) | -++
      | (?<=&\#)(?:\d++|x[0-9A-Fa-f]++)
    )++)|(?:
        (?P<boxes>[A-Z0-9](?:[ \n](?:-[ \n])?[A-Z0-9](?![{_LETTER}]|[.,:]\d)){{3,}}+)
      | (?P<digits>\d++(?:(?:[ -]|[ ][-·•][ ])\d++(?![{_LETTER}]))*+)(?!-[A-Za-z0-9]*[A-Z0-9])
      | (?P<halves>(?=[A-Z]{{0,4}}\d)(?:[A-Z0-9]{{3}}[ ][A-Z0-9]{{3}}|[A-Z0-9]{{4}}[ ][A-Z0-9]{{4}}))(?!-)
      | (?![A-Z]?[a-z]*+(?![A-Z0-9-]))[A-Za-z0-9]++(?:-[A-Za-z0-9]++)*+
    )(?![{_LETTER}]))""",
    re.VERBOSE | re.ASCII,
)
# Prose has too many words to weigh each. These fill a line, or end a clause after a colon or "is".
_OPEN, _CLOSE = r"""[ *_`"'\[(«“「【]*+""", r"""[ *_`"'\])»”」】]*+"""
_LAST_WORD = rf"{_OPEN}([A-Za-z][a-z]{{3,15}}+)(?={_CLOSE}(?:[\n\u3000-\ud7ff]|[.,!](?!\w)))"
# Apart, since a pattern that starts with a literal is searched for much faster.
_PLACED_WORDS = [
    regex(rf"\n{_OPEN}([a-z]{{4,16}}+)(?={_CLOSE}\n)"),
    regex(rf":\n*+{_LAST_WORD}"),
    regex(rf" is {_LAST_WORD}(?<!ed)(?<!ing)"),
    regex(rf"[是为為は는은]{_LAST_WORD}"),
]
_IN_WORD = regex(f"[{_LETTER}]")
_MAX_TRIES = 20
_GROUP = regex(r"[A-Za-z0-9]+")
_PREFIXED = regex(r"[A-Z]{1,2}-(\d{5,8})")
_YEAR = regex(r"(?:19|20)\d\d")
# Letters alone, a number with its unit or a name with its number: 1080p, 6-digit, Windows11, jo1987.
_WORDLIKE = regex(r"[A-Za-z-]+|\d+-?(?:[a-z]+|[KMGT]B|[AP]M)|[A-Za-z][a-z]{2,}-?\d{1,4}|\d+x\d+")
# As in "a SHA256 hash". At the end of a clause, such a shape is more often a code.
_NAME_IN_PROSE = regex(r"[A-Za-z]{2,}+-?\d++ [a-z]")
# Part of a price, a date, a time, a phone number, a colour, a path or a file name.
_BOUND_BEFORE = regex(
    r"(?:(?:[#$€£¥₹₩₽₺₪฿©]|\b(?:USD|EUR|GBP|INR|CHF|Rs\.?|Rp)) ?|[+/\\]|\d[.,:]|\d\) ?|\w[_-]|[?&]\w+=)\Z",
    re.ASCII,
)
_BOUND_AFTER = regex(r"[.:]\d|,\d++(?![分小])|[/\\@_]\w|\.[a-z]{2,4}\b| ?[%$€£¥₹₩₽₺₪฿₫°]", re.ASCII)
_PIXELS = regex(r"\d{2,4}px")
_GROUP_SIZES = ([3, 3], [4, 4], [2, 2, 2], [3, 3, 3], [2, 2, 2, 2], [2, 2])


class Candidate(NamedTuple):
    start: int
    end: int
    # The one to type first.
    spellings: tuple[str, ...]
    # How much the shape alone speaks for a code: 3 for six digits, 0 for letters.
    weight: float
    # It could be a word or a name. A random code can spell anything, so only its place can tell.
    is_wordlike: bool


def normalize(text: str) -> str:
    """With ASCII digits and single spaces, and without URLs, mail domains and style rules."""
    if not text.isascii():
        # The first is never a decimal comma, the second has no plain lower case, and the third is no stop.
        text = text.replace("，", ", ").replace("İ", "I").replace("…", " ")
        text = _TO_ASCII.sub(_in_ascii, unicodedata.normalize("NFKC", text))
    for tail in _ADDRESS_TAILS:
        text = tail.sub("@_", text)
    text = _STYLE_RULE.sub(".", text).replace("\t", " ")
    return _GAPS.sub(" ", text) if "  " in text else text


def _in_ascii(found: re.Match[str]) -> str:
    return "-" if found[0] in _DASHES else str(int(found[0])) if found[0].isdecimal() else ""


def find_candidates(text: str, marked: Iterable[str]) -> list[Candidate]:
    """In order. The `marked` words are candidates even in the middle of a sentence."""
    found = []
    for start, written in sorted(set(_tokens(text, marked))):
        end = start + len(written)
        if _BOUND_AFTER.match(text, end) or not (shape := _shape(written)):
            continue
        if not _BOUND_BEFORE.search(text, max(0, start - 12), start):
            is_wordlike = _WORDLIKE.fullmatch(shape[0][0]) or _NAME_IN_PROSE.match(text, start)
            found.append(Candidate(start, end, *shape, bool(is_wordlike)))
    return found


def _tokens(text: str, marked: Iterable[str]) -> Iterator[tuple[int, str]]:
    for match in _CANDIDATE.finditer(text):
        if match.lastgroup != "prose" and 4 <= len(written := match[0]) <= 40:
            token = (match["digits"] and _without_neighbour(written)) or written
            yield match.start() + written.index(token), token
    lines = f"\n{text}\n"
    for pattern in _PLACED_WORDS[:-1] if text.isascii() else _PLACED_WORDS:
        for match in pattern.finditer(lines):
            yield match.start(1) - 1, match[1]
    for word in marked:
        if word.isalpha() and word.islower() and (start := find_whole(word, text)) >= 0:
            yield start, word


def find_whole(word: str, text: str) -> int:
    """As `str.find`, but not inside a longer word."""
    start = -1
    for _ in range(_MAX_TRIES):
        start = text.find(word, start + 1)
        end = start + len(word)
        if start < 0 or not _IN_WORD.search(text[start - 1 : start] + text[end : end + 1]):
            return start
    return -1


def _without_neighbour(digits: str) -> str | None:
    """The code in "482913 10 minutes" or "step 2 482913"."""
    groups = sorted(digits.split(" "), key=len)
    return groups[1] if len(groups) == 2 and len(groups[0]) <= 2 and len(groups[1]) >= 4 else None


def _shape(written: str) -> tuple[tuple[str, ...], float] | None:
    if written.isalnum():
        return None if len(written) > 16 or _PIXELS.fullmatch(written) else ((written,), _weigh(written))
    groups = _GROUP.findall(written)
    joined, sizes = "".join(groups), list(map(len, groups))
    if max(sizes) == 1:
        # One character to a box is layout, not spelling.
        return ((joined,), _weigh(joined)) if len(joined) <= 10 else None
    if prefixed := _PREFIXED.fullmatch(written):
        return (prefixed[1], written), 2
    if joined.isdigit():
        if sizes not in _GROUP_SIZES or all(map(_YEAR.fullmatch, groups)):
            return None
        return (joined, written), 2.5 if sizes == [3, 3] else 1 if len(joined) in (6, 8) else 0
    if min(sizes) < 2:
        return None
    spellings = (joined, written) if " " in written else (written, joined)
    is_even = len(set(sizes)) == 1
    if _WORDLIKE.fullmatch(written):
        # "sign-in" and "two-factor" are far more common than a code of two uneven halves.
        is_compound = not is_even and len(groups) == 2 and joined.isalpha() and not joined.isupper()
        return None if is_compound else (spellings, 1 if is_even else _weigh(joined))
    return spellings, 2 if is_even else 0.5


def _weigh(word: str) -> float:
    if word.isdigit():
        return -0.5 if _YEAR.fullmatch(word) else 3 if len(word) == 6 else 2 if len(word) <= 8 else 0
    if word.isalpha() or _WORDLIKE.fullmatch(word):
        # Names, headings and buttons are written so, and few codes are.
        return -4 if word.isalpha() and word.istitle() else 0
    return 2 if word.isupper() and 5 <= len(word) <= 10 else 1
