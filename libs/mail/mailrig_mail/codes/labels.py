"""What the words around a candidate call it. All text here is in lower case."""

import string
from enum import Enum

from mailrig_contracts.patterns import regex
from mailrig_mail.codes import words
from mailrig_mail.codes.place import DECORATION

_ASCII_MARKS = f"\n{string.punctuation}".encode()
_TO_SPACES = bytes.maketrans(_ASCII_MARKS, b" " * len(_ASCII_MARKS))
_OTHER_MARKS = regex("[、。「」【】«»“”’،]")
_SENTENCE_END = regex(r"[.!?](?:\s|\Z)|[。।]|\n\s*\n")
_IS = "is|ist|lautet|est|es|é|è|är|er|on|to|je|se|jest|este|adalah|là|ni|это|είναι|הוא|هو"
_INTRODUCES = regex(rf"(?:[:=→\n]|\b(?:{_IS})|[是为為は는은]|คือ)\Z")
_EQUATES = regex(rf" *+(?:(?:{_IS}|as|als|como|comme)\b|[-—是为為はが])")
_NUMBER = regex(r"\d{4}|\d{3}[ -]\d{3}")
# A label has had its code once a line has ended in a number, or has been a single word.
_SPENT = regex(r"\d{3}\W?\n|\n[a-z0-9][a-z0-9-]{3,}+\n")
# What may stand between the two words of "code postal", "código de descuento" or "Gutscheincode".
_JOINT = regex(r"[^\W\d]{0,3} ?(?:d[eiuoa]? |ال)?")
_AFTER_LABEL = regex(r"[^\W\d]{0,4}\.?[\s:]*+(?:(?:is|in|with|us|at|on|est|es|ist|lautet)\b[\s:]*+){0,2}")
# After a long line, it may only be wrapping.
_MEANT_LINE_END = regex(r"\n(?<![^\n]{45}\n)")
_OWN_NUMBER = regex(r"\w{0,4}(?: is)?\W*+\d{3}")


class Label(float, Enum):
    """How plainly the text calls a candidate a code."""

    # "Order 482913", "promo code SPRING"
    OTHER = -1
    NONE = 0
    # "The code is below. It lasts an hour. 482913"
    MENTIONED = 1
    # "Enter 482913"
    TO_ENTER = 2
    # "Use the code we made, 482913"
    NEAR = 2.5
    # "482913 is your code"
    FOLLOWING = 3.5
    # "Your code for order 771203 is 482913"
    DISTANT = 4
    # "Your code is 482913"
    DIRECT = 5.5


def label_before(before: str, names: words.Stems) -> Label:
    plain = spaced(before)
    label = max(names.spans(plain), key=lambda span: span[1], default=None)
    gap = before[label[1] :] if label else ""
    between = gap.rstrip(f"{DECORATION}\n")
    is_near = label is not None and not _SENTENCE_END.search(between) and not _NUMBER.search(gap)
    if label and _is_other_kind(plain, label):
        return Label.OTHER if is_near else Label.NONE
    lead = gap.rstrip(DECORATION)
    if label and len(lead) <= 2 and not _SENTENCE_END.search(lead):
        return Label.DIRECT
    is_introduced = introduces(lead)
    other = max((end for _, end in words.OTHER_NUMBER.spans(plain[-40:])), default=None)
    if other is not None:
        other += max(0, len(plain) - 40)
        is_adjacent = _AFTER_LABEL.fullmatch(before[other:].rstrip(DECORATION))
        # In "the code for your account is", it is still the code that is announced.
        is_new_line = label and _MEANT_LINE_END.search(before, label[1], other)
        is_aside = label and (other <= label[1] or (is_near and is_introduced and not is_new_line))
        if is_adjacent and not is_aside:
            return Label.OTHER
    if not label or _SPENT.search(between):
        return Label.NONE
    # "Browser: firefox" on a line of its own is a field with another name.
    is_field = lead.endswith(":") and _MEANT_LINE_END.search(before, label[1])
    if is_introduced and not is_field and not _SENTENCE_END.search(between):
        return Label.DIRECT if is_near else Label.DISTANT
    return Label.NEAR if is_near else Label.NONE if _NUMBER.search(gap) else Label.MENTIONED


def label_after(after: str, names: words.Stems) -> Label:
    text = after.lstrip()
    is_next_line = "\n" in after[: len(after) - len(text)]
    text = f" {_SENTENCE_END.split(text, 1)[0]}"
    plain = spaced(text)
    label = min(names.spans(plain), default=None)
    if not label or _is_other_kind(plain, label) or _NUMBER.search(text, 0, label[0]):
        return Label.NONE
    if _OWN_NUMBER.match(text, label[1]):
        return Label.NONE
    return Label.MENTIONED if is_next_line or "\n" in text[: label[0]] else Label.FOLLOWING


def introduces(lead: str) -> bool:
    """Whether it ends in a colon, or in "is"."""
    return _INTRODUCES.search(lead[-10:]) is not None


def is_equated(after: str) -> bool:
    """As in "is your code"."""
    return _EQUATES.match(after) is not None


def _is_other_kind(plain: str, label: tuple[int, int]) -> bool:
    offset = max(0, label[0] - 20)
    near = plain[offset : label[1] + 20]
    start, end = label[0] - offset, label[1] - offset
    return any(
        _JOINT.fullmatch(near[min(end, other_end) : max(start, other_start)])
        for other_start, other_end in words.OTHER_KIND.spans(near)
    )


def spaced(text: str) -> str:
    """As `Stems` wants it."""
    text = f"{text} ".encode(errors="replace").translate(_TO_SPACES).decode()
    return text if text.isascii() else _OTHER_MARKS.sub(" ", text)
