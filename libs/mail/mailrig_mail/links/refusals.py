"""Tells the links by which a reader says no: to more mail, to an invitation, or to "was this you?"."""

from mailrig_contracts.patterns import regex
from mailrig_mail.links import words
from mailrig_mail.links.mentions import Looks, Surroundings
from mailrig_mail.links.targets import Target

# Such a form, with no token and after a "not" in any wording, is the remedy for a reader
# who did not do what the mail reports.
_PASSWORD_FORM = regex(r"(?:forgot|reset|recover|password)[a-z_-]*+(?:/new|/change)?/?(?:\?|\Z)")


def by_name(label: str, page: str) -> bool:
    """By the link's own text, and the words in its URL."""
    if words.REFUSING.search(f"{label} | {page}") is None:
        return False
    if any(each.search(text) for each in (words.UNSUBSCRIBING, words.DISOWNING) for text in (label, page)):
        return True
    # "Confirm the cancellation" and /preferences/verify ask for something, but "Decline invitation"
    # and /invitation/decline do not.
    asking, declining = words.ACTION.search(label), words.DECLINING.search(label)
    if declining:
        return not asking or declining.start() <= asking.start() or "prefer" in declining[0]
    declining = words.DECLINING.search(page)
    return bool(declining and not asking and not words.ACTION.search(page, declining.end()))


def by_surroundings(around: Surroundings, looks: Looks, target: Target) -> bool:
    if _follows_disowning(around):
        return True
    sentence = around.sentences[-1] if around.sentences else ""
    is_public = not (looks.is_button or target.has_secret)
    if is_public and _PASSWORD_FORM.search(target.page) and words.NEGATION.search(sentence):
        return True
    if looks.is_button or words.ACTION.search(looks.label):
        return False
    # "Click here if this wasn't you."
    if looks.label and words.DISOWNING.search(around.after) and not words.DISMISSING.search(around.after):
        return not words.ACTION.search(around.after.partition(",")[0][:20])
    return words.UNSUBSCRIBING.search(f"{sentence} {around.after}") is not None


def _follows_disowning(around: Surroundings) -> bool:
    """Whether the text has turned to the reader who did not ask for the mail, and not turned back."""
    is_disowning = False
    for sentence in around.sentences:
        turn = words.DISOWNING.search(sentence)
        if words.OTHERWISE.search(sentence, turn.end() if turn else 0):
            is_disowning = False
        elif turn or is_disowning:
            # "If it wasn't you, ignore this or tell us:" still leads to such a link.
            is_unfinished = sentence is around.sentences[-1] and around.continues_sentence
            is_disowning = bool(turn and is_unfinished) or not words.DISMISSING.search(sentence)
    return is_disowning
