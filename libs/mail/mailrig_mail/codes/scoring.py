"""Adds up the signs that a candidate is a one-time code."""

from mailrig_mail.codes import words
from mailrig_mail.codes.labels import Label, introduces, is_equated, label_after, label_before, spaced
from mailrig_mail.codes.place import Place
from mailrig_mail.codes.setting import PRICE, Setting

CONVINCING = 5.0
# Six digits right after their label. No more signs are looked for.
_BEYOND_DOUBT = 8.5

# What each sign adds to the candidate's weight and its label.
_LINKED_AS_CODE = 5
_ALONE = 2.5
_IN_SIGN_IN_LINK = 2
_ANNOUNCED = 1.5
_PURPOSE = _SET_OFF = _IN_SUBJECT = 1
_OWN_WORD = -4


def score(place: Place, setting: Setting) -> float:
    candidate, written = place.candidate, place.written
    is_word, is_linked = candidate.is_wordlike, setting.is_linked(written)
    if not _is_well_placed(place, is_linked, setting):
        return 0
    if place.is_all and setting.has_code_in_subject and written == written.upper():
        return CONVINCING
    before, after = f" {place.before.lower()}", f" {place.after.lower()}"
    around = spaced(before + after)
    if not (is_linked or words.CODE_OR_SECRET.occur_in(around) or _may_go_unnamed(place, setting, around)):
        return 0
    # Letters after "password" are prose, unless it is a one-time password.
    names = words.CODE if written.isalpha() and not words.ONE_TIME.occur_in(around) else words.CODE_OR_SECRET
    label = _label(place, before, after, names, setting)
    if label is Label.OTHER or (is_word and not (label or place.is_alone or is_linked)):
        return 0
    if (label < Label.DIRECT and setting.is_other_in_subject(written)) or _is_offer(place, around):
        return 0
    has_purpose = words.PURPOSE.occur_in(around)
    if label < Label.TO_ENTER and not is_word:
        reach = 50 if has_purpose else 12
        if words.ENTER.occur_in(spaced(before[-reach:] + after[: reach // 2])):
            label = Label.TO_ENTER

    total = candidate.weight + label + _PURPOSE * has_purpose
    if is_linked:
        total += _LINKED_AS_CODE
    elif not is_word and setting.is_in_sign_in_link(written):
        total += _IN_SIGN_IN_LINK
    if not label and place.is_in_list:
        return total
    total += _ALONE * place.is_alone
    if total < _BEYOND_DOUBT:
        # Headings, totals and order numbers are laid out as codes are, so layout counts only if one is due.
        is_named = label and (words.CODE.occur_in(around) or words.ONE_TIME.occur_in(around))
        if is_named or setting.has_code_in_subject or setting.may_hide_its_label:
            total += _layout(place, setting) + _PURPOSE * (not has_purpose and place.has_lifetime)
    if not is_word or total < CONVINCING:
        return total
    if not is_linked and not _is_meant(place, label, around, setting):
        return 0
    return total + _OWN_WORD * setting.is_own_word(written)


def _is_well_placed(place: Place, is_linked: bool, setting: Setting) -> bool:
    """What can be told from its own line. Most candidates end here, cheaply."""
    written, candidate = place.written, place.candidate
    if is_linked:
        return True
    usual = words.HEADINGS if place.is_alone else words.STATES
    if candidate.is_wordlike and (usual.start(f" {written.lower()} ") or setting.is_button(written)):
        return False
    if place.is_alone:
        return True
    if place.follows_state or words.UNITS.start(spaced(f" {place.right.lstrip()[:12].lower()}")):
        return False
    if candidate.weight > 0:
        return True
    # In a sentence, a word or a year needs its label right beside it.
    lead = f" {place.lead[-24:].lower()}"
    if written.isalpha() and (written.istitle() or place.is_shouted):
        return place.ends_clause and introduces(lead)
    is_labelled = introduces(lead) or is_equated(place.right.lower())
    return is_labelled or words.CODE_OR_SECRET.occur_in(spaced(lead)) or _is_to_enter(place, setting)


def _is_to_enter(place: Place, setting: Setting) -> bool:
    """As in "enter <b>KOBALT</b>"."""
    is_apart = place.written in setting.emphasis.pieces or (
        place.written.isupper() and len(place.written) > 5
    )
    return is_apart and words.ENTER.occur_in(f" {place.left[-20:].rstrip().rpartition(' ')[2].lower()} ")


def _may_go_unnamed(place: Place, setting: Setting, around: str) -> bool:
    """Whether it can be a code with no word for one nearby."""
    if place.candidate.is_wordlike or place.candidate.weight <= 0:
        if not place.is_alone:
            return _is_to_enter(place, setting)
        return setting.has_code_in_subject or setting.may_hide_its_label
    is_likely = place.is_alone or place.candidate.weight >= 3
    return is_likely or words.ENTER.occur_in(around) or setting.may_hide_its_label


def _label(place: Place, before: str, after: str, names: words.Stems, setting: Setting) -> Label:
    label = label_before(before, names)
    if label is Label.OTHER:
        return label
    starts_prose = not place.ends_clause and not place.lead.endswith(":")
    if label and not place.left.strip() and (starts_prose or setting.is_button(place.lead)):
        # As in a footer's "1600 Harbour Road" under a "Reset password" button.
        label = min(label, Label.MENTIONED)
    if place.is_alone:
        return label or label_after(after, names)
    if not place.candidate.is_wordlike:
        return label if label >= Label.FOLLOWING else max(label, label_after(after, names))
    # Anything looser, such as "your ACME code" or "the code for ACME", names the sender.
    if label is Label.DIRECT or (is_equated(after) and label_after(after, names) is Label.FOLLOWING):
        return Label.DIRECT
    return Label.DISTANT if _is_to_enter(place, setting) else min(label, Label.MENTIONED)


def _is_offer(place: Place, around: str) -> bool:
    """A promo code is about money, and is no short number. Its own line counts before those around it."""
    if place.candidate.spellings[0].isdigit() and place.candidate.weight > 0:
        return False
    # A bare "Code:" goes on from the line above.
    lead = place.lead[-30:] if " " in place.lead else place.before[-60:]
    line = spaced(f" {lead} {place.right[:30]}".lower())
    if words.OFFER.occur_in(around) or PRICE.search(place.before + place.after):
        return not words.SIGN_IN.occur_in(line if words.OFFER.occur_in(line) else around)
    return False


def _layout(place: Place, setting: Setting) -> float:
    # A word in both is more often the sender's name.
    is_echoed = not place.candidate.is_wordlike and setting.is_in_subject_and_body(place.written)
    is_set_off = setting.emphasis.sets_off(place.written)
    # Six digits that close a sentence, with their lifetime, need no colon.
    is_announced = place.is_announced or (
        place.candidate.weight >= 3 and place.ends_clause and place.has_lifetime
    )
    return _ANNOUNCED * is_announced + _SET_OFF * is_set_off + _IN_SUBJECT * is_echoed


def _is_meant(place: Place, label: Label, around: str, setting: Setting) -> bool:
    """Whether what may be a word is the code, and no heading or signature that stands as one would."""
    if label is Label.DIRECT:
        is_stated = (
            place.is_announced if place.is_alone else place.ends_clause or is_equated(place.right.lower())
        )
        return is_stated or _asks_for_code(place, around, setting)
    if setting.repeats(place.written, place.text) or not _asks_for_code(place, around, setting):
        return False
    if not place.is_alone or place.candidate.weight > 0 or setting.emphasis.displays(place.written):
        return True
    if setting.has_code_in_subject or place.has_lifetime or place.lead.endswith(":"):
        return True
    may_be_signature = not place.after.strip() and not words.ENTER.occur_in(around)
    return bool(label) and (
        words.POINTER.occur_in(around) or (setting.may_hide_its_label and not may_be_signature)
    )


def _asks_for_code(place: Place, around: str, setting: Setting) -> bool:
    return (
        words.PURPOSE.occur_in(around + setting.subject_words)
        or words.ENTER.occur_in(around)
        or (place.is_announced and setting.has_code_in_subject)
        or place.has_lifetime
        or setting.may_hide_its_label
    )
