"""Picks the link that a mail asks its reader to follow, by adding up the signs for and against each."""

from collections import Counter
from collections.abc import Iterable, Set
from dataclasses import dataclass

from mailrig_mail.links import refusals, words
from mailrig_mail.links.faults import fault_of
from mailrig_mail.links.mentions import Link, Looks, Mention, Surroundings
from mailrig_mail.links.targets import Target, target_of

_BUTTON, _SECRET, _REPEATED, _ACTION_LABEL, _ACTION_PAGE = 8, 6, 4, 4, 3
_ASKED_FOR, _ALONE = 3, 2
_HOME, _IMAGE, _BOILERPLATE, _ELSEWHERE = -4, -5, -8, -6
# Having no rival is enough, unless the mail is there to bring a code.
_UNRIVALLED, _UNRIVALLED_BESIDE_A_CODE = 4, 1
# The least that makes an action link, and the least for which the text part need not be heard.
_ENOUGH, _CONVINCING = 4, 8
# So many URLs that differ only in their random part come from a click tracker or a catalogue.
_SERIES = 3


@dataclass(frozen=True, slots=True)
class _Candidate:
    mention: Mention
    target: Target
    looks: Looks


class ActionLinkFinder:
    """For one mail."""

    def __init__(self, shown: Set[str], unsubscribe: Set[str], has_code: bool) -> None:
        """`shown` are the URLs that the HTML spells out, and `unsubscribe` those of List-Unsubscribe."""
        self._shown = shown
        self._barred = set(unsubscribe)
        self._labels: set[str] = set()
        self._unrivalled = _UNRIVALLED_BESIDE_A_CODE if has_code else _UNRIVALLED
        self._targets: dict[str, Target | None] = {}

    def find(self, of_html: Iterable[Mention], of_text: Iterable[Mention]) -> str | None:
        linked = self._candidates(of_html)
        score, url = self._best(linked, self._unrivalled)
        if score < _CONVINCING:
            # What the HTML shows as a mere icon is a link like any other in the text.
            text_score, text_url = self._best(self._candidates(of_text), 0 if linked else self._unrivalled)
            if text_score > score or url in self._barred:
                url = text_url
        # A button with an empty href wins, so that no other link is taken for it.
        return url or None

    def _candidates(self, mentions: Iterable[Mention]) -> list[_Candidate]:
        candidates = []
        for mention in mentions:
            if mention.url in self._barred or not (target := self._target_of(mention.url)):
                continue
            looks = mention.looks()
            if mention.url in self._labels and not isinstance(mention, Link):
                continue
            if looks.spelled and looks.spelled != mention.url:
                # The reader judges by the URL that is shown, but a click follows the href.
                target = self._target_of(looks.spelled) or target
                self._labels.add(looks.spelled)
            if refusals.by_name(looks.label, target.page):
                self._barred.add(mention.url)
            elif not looks.is_hidden:
                candidates.append(_Candidate(mention, target, looks))
        return candidates

    def _target_of(self, url: str) -> Target | None:
        if url not in self._targets:
            self._targets[url] = target_of(url)
        return self._targets[url]

    def _best(self, candidates: list[_Candidate], unrivalled: int) -> tuple[int, str | None]:
        series = Counter({each.mention.url: each.target.stem for each in candidates}.values())
        scores = [self._score(each, series[each.target.stem] >= _SERIES) for each in candidates]
        rivals = {each.mention.url for each, score in zip(candidates, scores, strict=True) if score >= 0}
        bonus = unrivalled if len(rivals) <= 1 else 0
        # Of equals, the first wins.
        best: tuple[int, int, str | None] = (_ENOUGH - 1, 1, None)
        for place in sorted(range(len(scores)), key=lambda place: -scores[place]):
            each, score = candidates[place], scores[place] + bonus
            if (score + _ASKED_FOR + _ALONE, -place) < best[:2]:
                break
            if each.mention.url in self._barred:
                continue
            around = each.mention.surroundings()
            if refusals.by_surroundings(around, each.looks, each.target):
                self._barred.add(each.mention.url)
            elif not _is_masthead(each, around):
                best = max(best, (score + _score_around(each, around), -place, each.mention.url))
        return best[0], best[2]

    def _score(self, candidate: _Candidate, is_in_series: bool) -> int:
        url, target, looks = candidate.mention.url, candidate.target, candidate.looks
        has_secret = target.has_secret and not is_in_series
        is_boilerplate = words.BOILERPLATE.search(looks.label) or (
            not has_secret and words.BOILERPLATE.search(target.page)
        )
        names_action = not is_boilerplate and words.ACTION.search(looks.label)
        # A broken URL has lost what would have told it apart, and a test must get it to fail on it.
        is_broken = (looks.is_button or looks.spelled or names_action) and fault_of(url)
        signs = (
            (_BUTTON, looks.is_button),
            (_SECRET, has_secret or is_broken),
            (_REPEATED, looks.label and url in self._shown and not target.is_home),
            (_ACTION_LABEL, names_action),
            (_ACTION_PAGE, not is_boilerplate and words.ACTION.search(target.page)),
            (_HOME, target.is_home),
            (_IMAGE, looks.is_image and not names_action),
            (_BOILERPLATE, is_boilerplate),
            (_ELSEWHERE, target.is_elsewhere),
        )
        return sum(weight for weight, is_there in signs if is_there)


def _is_masthead(candidate: _Candidate, around: Surroundings) -> bool:
    """A logo, or the sender's name above the mail."""
    looks, target = candidate.looks, candidate.target
    if words.ACTION.search(looks.label) or words.POINTING.search(looks.label):
        return False
    if looks.is_image:
        return not (target.has_secret and around.sentences and words.ACTION.search(target.page))
    is_plain = not (looks.is_button or target.has_secret or words.ACTION.search(target.page))
    return around.is_heading and bool(target.is_home or (looks.label and is_plain))


def _score_around(candidate: _Candidate, around: Surroundings) -> int:
    sentence = f"{around.sentences[-1] if around.sentences else ''} {around.after}"
    is_plain = not candidate.looks.is_button and not candidate.target.has_secret
    if is_plain and words.BOILERPLATE.search(sentence) and not words.ACTION.search(candidate.looks.label):
        return _BOILERPLATE
    if not words.ACTION.search(sentence):
        return _ASKED_FOR * bool(words.POINTING.search(sentence)) + _ALONE * around.is_alone
    # Plain text writes a button as "Confirm your email ( URL )".
    is_captioned = not (candidate.looks.label or candidate.target.is_home or around.after.strip(" )>]"))
    return _ASKED_FOR + _ALONE * (around.is_alone or is_captioned)
