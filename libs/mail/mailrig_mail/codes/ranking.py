"""Picks and orders the codes of a message."""

import string
from collections.abc import Iterator
from itertools import chain

from mailrig_mail.codes.candidates import find_candidates, normalize
from mailrig_mail.codes.labels import spaced
from mailrig_mail.codes.place import Place
from mailrig_mail.codes.scoring import CONVINCING, score
from mailrig_mail.codes.setting import Setting
from mailrig_mail.headers.addresses import Address
from mailrig_mail.html.reading import Reading

MAX_CODES = 10

# A code stands near the top, or else under a long quoted thread.
_HEAD_CHARS, _TAIL_CHARS = 48_000, 8_000
_HEAD_CANDIDATES, _TAIL_CANDIDATES = 300, 50
_NAME_CHARS = 256


def find_codes(
    subject: str | None, plain: str | None, html: Reading | None, author: Address | None
) -> tuple[str, ...]:
    """The codes in a message's subject and bodies, likeliest first, each before its other spelling."""
    html = html or Reading()
    subject, plain, visible = (_both_ends(each or "") for each in (subject, plain, html.visible_text))
    # Cut again, since one character may normalize to eighteen.
    texts = [_both_ends(normalize(each)) for each in (subject, plain, visible)]
    setting = Setting(texts[0], texts[1:], plain, html)
    places: dict[str, list[Place]] = {}
    for place in _places(texts, setting):
        places.setdefault(place.candidate.spellings[0], []).append(place)
    # Nearly always there is one, and then its first good place settles it.
    codes = [each for each in places.values() if any(score(place, setting) >= CONVINCING for place in each)]
    if codes and author:
        codes = [code for code in codes if not _is_name_of(author, code[0].candidate.spellings[0])]
    if len(codes) > 1:
        codes = _ranked(codes, setting)
    spellings = (max((place.candidate.spellings for place in code), key=len) for code in codes)
    return tuple(dict.fromkeys(chain.from_iterable(spellings)))[:MAX_CODES]


def _is_name_of(author: Address, code: str) -> bool:
    """A signature stands alone under the last sentence, just as a code would."""
    name, domain = author.name[:_NAME_CHARS].lower(), author.address[-_NAME_CHARS:].rpartition("@")[2].lower()
    names = {*filter(str.isalpha, spaced(name).split()), name, name.replace(" ", ""), *domain.split(".")}
    return not code.isdigit() and code.lower() in names


def _ranked(codes: list[list[Place]], setting: Setting) -> list[list[Place]]:
    scored = [(max(score(place, setting) for place in code), code) for code in codes]
    scored.sort(key=lambda each: -each[0])
    # Beside a likelier code, what may be a word is one.
    return [code for points, code in scored if points == scored[0][0] or not code[0].candidate.is_wordlike]


def _places(texts: list[str], setting: Setting) -> Iterator[Place]:
    """Each line once, since the text and the HTML mostly say the same."""
    marked = [*setting.linked, *setting.emphasis.pieces]
    seen = set()
    for text in filter(None, texts):
        candidates = find_candidates(text, marked)
        del candidates[_HEAD_CANDIDATES:-_TAIL_CANDIDATES]
        for candidate in candidates:
            place = Place(text, candidate)
            if (line := (place.lead[-40:], place.written, place.right[:30])) not in seen:
                seen.add(line)
                yield place


def _both_ends(text: str) -> str:
    if len(text) <= _HEAD_CHARS + _TAIL_CHARS:
        return text
    # Without any number that was cut in half.
    return f"{text[:_HEAD_CHARS].rstrip(string.digits)}.\n\n{text[-_TAIL_CHARS:].lstrip(string.digits)}"
