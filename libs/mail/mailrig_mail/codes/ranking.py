"""Ranks the candidates of a message by what is written around them."""

import string

from mailrig_contracts.patterns import regex
from mailrig_mail.codes import words
from mailrig_mail.codes.candidates import Candidate, find_candidates, normalize
from mailrig_mail.html.reading import Reading

MAX_CODES = 10

# A code stands near the top, or else under a long quoted thread.
_HEAD_CHARS, _TAIL_CHARS = 48_000, 8_000
_HEAD_CANDIDATES, _TAIL_CANDIDATES = 300, 50
_CHARS_BEFORE, _CHARS_AFTER = 160, 70
_CONVINCING = 5.0

_PUNCTUATION = regex(r"[\n!-/:-@\[-`{-~、。「」【】«»“”’،]")
_SENTENCE_END = regex(r"[.!?](?:\s|\Z)|[。।]|\n\s*\n")
_DECORATION = " *_`\"'[]()<>|=-#«»“”「」【】"
_INTRODUCES = regex(
    r"(?:[:=→\n]|\b(?:is|ist|lautet|est|es|é|è|är|er|on|to|je|jest|este|adalah|là|ni|это|είναι|הוא|هو)"
    r"|[是为為は는은]|คือ)\Z"
)
_NUMBER = regex(r"\d{4}|\d{3}[ -]\d{3}")
# What may stand between the two words of "code postal", "código de descuento" or "Gutscheincode".
_JOINT = regex(r"[^\W\d]{0,3} ?(?:d[eiuoa]? |ال)?")
_AFTER_LABEL = regex(r"[^\W\d]{0,4}\.?[\s:]*+(?:(?:is|in|with|us|at|on|est|es|ist|lautet)\b[\s:]*+){0,2}")
# After a long line, it may only be wrapping.
_MEANT_LINE_END = regex(r"\n(?<![^\n]{45}\n)")
_OWN_NUMBER = regex(r"\w{0,4}(?: is)?\W*+\d{3}")
_AFTER_BARE_LINE = regex(r"[^:\s]\s*\n\s*\Z")
_STATE = regex(r", [A-Z]{2} \Z")


def find_codes(subject: str | None, plain: str | None, html: Reading | None) -> tuple[str, ...]:
    """The codes in a message's subject and bodies, likeliest first, each before its other spelling."""
    scores: dict[str, float] = {}
    spellings: dict[str, tuple[str, ...]] = {}
    for source in filter(None, (subject, plain, html and html.visible_text)):
        # Twice, since one character may normalize to eighteen.
        text = _both_ends(normalize(_both_ends(source)))
        candidates = list(find_candidates(text))
        del candidates[_HEAD_CANDIDATES:-_TAIL_CANDIDATES]
        for candidate in candidates:
            if (score := _score(text, candidate)) >= _CONVINCING:
                code = candidate.spellings[0]
                scores[code] = max(score, scores.get(code, 0))
                spellings[code] = max(candidate.spellings, spellings.get(code, ()), key=len)
    ranked = sorted(scores, key=lambda code: -scores[code])
    return tuple(dict.fromkeys(each for code in ranked for each in spellings[code]))[:MAX_CODES]


def _both_ends(text: str) -> str:
    if len(text) <= _HEAD_CHARS + _TAIL_CHARS:
        return text
    # Without any number that was cut in half.
    return f"{text[:_HEAD_CHARS].rstrip(string.digits)}.\n\n{text[-_TAIL_CHARS:].lstrip(string.digits)}"


def _score(text: str, candidate: Candidate) -> float:
    before = text[max(0, candidate.start - _CHARS_BEFORE) : candidate.start]
    after = text[candidate.end : candidate.end + _CHARS_AFTER]
    if candidate.weight < -2 or _STATE.search(before[-5:]):
        return 0
    before, after = f" {before.lower()}", f" {after.lower()}"
    rest_of_line = after.partition("\n")[0]
    stands_alone = not (before.rpartition("\n")[2] + rest_of_line).strip(_DECORATION)
    ends_clause = not rest_of_line.lstrip(_DECORATION)[:1].isalnum()
    # What may be a word is a code only where a code is announced and nothing else follows.
    if candidate.weight < 0 and not ends_clause and not candidate.spellings[0].isdigit():
        return 0
    if any(start <= 2 for start, _ in words.UNITS.spans(_words(f" {rest_of_line.lstrip()[:12]}"))):
        return 0
    label_before = _label_before(before)
    if label_before is None:
        return 0
    if not ends_clause and _AFTER_BARE_LINE.search(before[-4:]):
        # As in a footer's "1600 Harbour Road" under a "Reset password" button.
        label_before = min(label_before, 1)
    label = max(label_before, _label_after(after) if not stands_alone or not label_before else 0)
    around = _words(before + after)
    purpose = 1 if words.PURPOSE.spans(around) else 0
    if not purpose and not candidate.spellings[0].isdigit() and words.OFFER.spans(around):
        return 0
    reach = 50 if purpose else 12
    if label < 2 and words.ENTER.spans(_words(before[-reach:] + rest_of_line[: reach // 2])):
        label = 2
    return candidate.weight + label + purpose + (2.5 if stands_alone else 0)


def _label_before(before: str) -> float | None:
    """How plainly the text announces a code, or None if it announces something else."""
    plain = _words(before)
    label = max(words.CODE.spans(plain), key=lambda span: span[1], default=None)
    gap = before[label[1] :] if label else ""
    is_near = label is not None and not _SENTENCE_END.search(gap.rstrip()) and not _NUMBER.search(gap)
    if label and _is_other_kind(plain, label):
        return None if is_near else 0
    lead = gap.rstrip(_DECORATION)
    is_introduced = _INTRODUCES.search(lead[-10:]) is not None
    other = max((end for _, end in words.OTHER_NUMBER.spans(plain[-40:])), default=None)
    if other is not None:
        other += max(0, len(plain) - 40)
        is_adjacent = _AFTER_LABEL.fullmatch(before[other:].rstrip(_DECORATION))
        # In "the code for your account is", it is still the code that is announced.
        is_new_line = label and _MEANT_LINE_END.search(before, label[1], other)
        is_aside = label and (other <= label[1] or (is_near and is_introduced and not is_new_line))
        if is_adjacent and not is_aside:
            return None
    if not label:
        return 0
    is_direct = len(lead) <= 2 and not _SENTENCE_END.search(lead)
    if is_direct or (is_introduced and not _SENTENCE_END.search(lead.rstrip())):
        return 5.5 if is_near else 4
    return 2.5 if is_near else 0 if _NUMBER.search(gap) else 1


def _label_after(after: str) -> float:
    """As in "482913 is your code"."""
    after = _SENTENCE_END.split(after, 1)[0]
    plain = _words(after)
    label = min(words.CODE.spans(plain), default=None)
    if not label or _is_other_kind(plain, label) or _NUMBER.search(after, 0, label[0]):
        return 0
    if _OWN_NUMBER.match(after, label[1]):
        return 0
    return 1 if "\n" in after[: label[0]] else 3.5


def _is_other_kind(plain: str, label: tuple[int, int]) -> bool:
    offset = max(0, label[0] - 20)
    near = plain[offset : label[1] + 20]
    start, end = label[0] - offset, label[1] - offset
    return any(
        _JOINT.fullmatch(near[min(end, other_end) : max(start, other_start)])
        for other_start, other_end in words.OTHER_KIND.spans(near)
    )


def _words(text: str) -> str:
    return f"{_PUNCTUATION.sub(' ', text)} "
