"""Picks the link that a mail asks its reader to follow, by adding up the signs for and against each."""

from collections.abc import Iterable, Set
from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.links import words
from mailrig_mail.links.faults import fault_of
from mailrig_mail.links.mentions import Looks, Mention, Surroundings
from mailrig_mail.links.targets import Target, target_of

_BUTTON, _SECRET, _REPEATED, _ACTION_LABEL, _ACTION_PAGE = 8, 6, 4, 4, 3
_ASKED_FOR, _ALONE, _ONLY_ONE = 3, 2, 4
_HOME, _IMAGE, _BOILERPLATE, _ELSEWHERE = -4, -5, -8, -6
# The least that makes an action link, and the least for which the text part need not be heard.
_ENOUGH, _CONVINCING = 4, 8
_SENTENCE_END = regex(r"[.!|·•] |[。！]")
_EARLIER_URL = regex(r".*://\S*+")
_SHORT_LABEL = 80


@dataclass(frozen=True, slots=True)
class _Candidate:
    mention: Mention
    target: Target
    looks: Looks
    # Before its surroundings are read.
    score: int


def find_action_link(
    of_html: Iterable[Mention], of_text: Iterable[Mention], shown: Set[str], unsubscribe: Set[str]
) -> str | None:
    """`shown` are the URLs that the HTML spells out, and `unsubscribe` those of List-Unsubscribe."""
    barred = set(unsubscribe)
    score, url = _best(of_html, shown, barred)
    if score < _CONVINCING:
        text_score, text_url = _best(of_text, shown, barred)
        if text_score > score and text_url not in barred:
            url = text_url
    # A button with an empty href wins, so that no other link is taken for it.
    return url or None


def _best(mentions: Iterable[Mention], shown: Set[str], barred: set[str]) -> tuple[int, str | None]:
    """Adds to `barred` the URLs that turn out to unsubscribe or to say no."""
    candidates = []
    for mention in mentions:
        if mention.url in barred or not (target := target_of(mention.url)):
            continue
        looks = mention.looks()
        if _says_no(target, looks):
            barred.add(mention.url)
        elif not looks.is_hidden:
            candidates.append(_Candidate(mention, target, looks, _score(mention, target, looks, shown)))
    plausible = {each.mention.url for each in candidates if each.score >= 0}
    bonus = _ONLY_ONE if len(plausible) <= 1 else 0
    best: tuple[int, int, str | None] = (_ENOUGH - 1, 1, None)
    for place, each in sorted(enumerate(candidates), key=lambda pair: -pair[1].score):
        if each.score + bonus + _ASKED_FOR + _ALONE < best[0]:
            break
        if each.mention.url in barred:
            continue
        around = each.mention.surroundings()
        if _is_for_saying_no(around, each.looks):
            barred.add(each.mention.url)
        elif not _is_masthead(each, around):
            # Of equals, the first wins.
            best = max(best, (each.score + bonus + _score_around(around, each), -place, each.mention.url))
    return best[0], best[2]


def _says_no(target: Target, looks: Looks) -> bool:
    label = "" if "://" in looks.label else looks.label
    # Where the reader is sent afterwards says nothing of this link.
    said = f"{label} | {target.page.partition('://')[0][:200]}"
    return any(each.search(said) for each in (words.UNSUBSCRIBING, words.DISOWNING, words.DECLINING))


def _score(mention: Mention, target: Target, looks: Looks, shown: Set[str]) -> int:
    label = "" if "://" in looks.label else looks.label[:_SHORT_LABEL]
    is_boilerplate = words.BOILERPLATE.search(label) or (
        not target.has_secret and words.BOILERPLATE.search(target.page[:200])
    )
    names_action = not is_boilerplate and words.ACTION.search(label)
    # A broken URL has lost what would have told it apart, and a test must get it to fail on it.
    is_broken = (looks.is_button or names_action) and fault_of(mention.url)
    signs = (
        (_BUTTON, looks.is_button),
        (_SECRET, target.has_secret or is_broken),
        (_REPEATED, label and mention.url in shown and not target.is_home),
        (_ACTION_LABEL, names_action),
        (_ACTION_PAGE, words.ACTION.search(target.page[:200])),
        (_HOME, target.is_home),
        (_IMAGE, looks.is_image and not names_action),
        (_BOILERPLATE, is_boilerplate),
        (_ELSEWHERE, target.is_elsewhere),
    )
    return sum(weight for weight, is_there in signs if is_there)


def _sentence(around: Surroundings) -> str:
    """The one that the link stands in, or that leads up to it."""
    before = _SENTENCE_END.split(_EARLIER_URL.sub("", around.before, 1))[-1]
    return f"{before} {_SENTENCE_END.split(around.after.partition('://')[0], 1)[0]}"


def _is_for_saying_no(around: Surroundings, looks: Looks) -> bool:
    before = _EARLIER_URL.sub("", around.before, 1)
    if (disowning := words.DISOWNING.search(before)) and not words.DISMISSING.search(before, disowning.end()):
        return True
    if looks.is_button or words.ACTION.search(looks.label if "://" not in looks.label else ""):
        return False
    return words.UNSUBSCRIBING.search(_sentence(around)) is not None


def _is_masthead(candidate: _Candidate, around: Surroundings) -> bool:
    is_named = words.ACTION.search(candidate.looks.label)
    return not is_named and (candidate.looks.is_image or (candidate.target.is_home and not around.before))


def _score_around(around: Surroundings, candidate: _Candidate) -> int:
    sentence = _sentence(around)
    is_plain = not candidate.looks.is_button and not candidate.target.has_secret
    if is_plain and words.BOILERPLATE.search(sentence) and not words.ACTION.search(candidate.looks.label):
        return _BOILERPLATE
    is_asked_for = words.ACTION.search(sentence) or words.POINTING.search(sentence)
    return _ASKED_FOR * bool(is_asked_for) + _ALONE * around.is_alone
