"""A mail whose template is stored at the vendor. Its body lists the template's id and its data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

from pydantic_core import to_json

from mailrig_contracts.patterns import regex
from mailrig_core.capturing.handovers import Details
from mailrig_mail.codes.ranking import find_codes
from mailrig_mail.codes.words import CODE_OR_SECRET
from mailrig_mail.writing.compose import Draft

_MOST_VALUES = 2000
_LONGEST_NAME = 60
_MOST_NAMES = 4
_WORD_BREAK = regex(r"[\s_-]+|(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_SENTENCE = regex(r"\S\s+\S+\s+\S")


def with_template_listed(draft: Draft, details: Details) -> Draft:
    """Each value is a paragraph with its name in words, from which the action link is chosen as usual."""
    if details.template_id is None:
        return draft
    title = f"Template {' '.join(details.template_id[:200].split())}"
    values = _values(details.template_data or {}, ())
    paragraphs = [title, *(f"{label}: {text}" for label, text in islice(values, _MOST_VALUES))]
    if next(values, None):
        paragraphs.append("The rest of the data is in content.provider.")
    text = "\n\n".join(filter(None, [*paragraphs, draft.text]))
    return replace(draft, subject=draft.subject or title, text=f"{text}\n")


def codes_in_data(draft: Draft, details: Details) -> tuple[str, ...] | None:
    """Read as prose, the body would make a code of any number below one. Here a value needs its own name.

    None if the mail has a body of its own, or no stored template.
    """
    if details.template_id is None or draft.text or draft.html:
        return None
    paragraphs = []
    for label, text in islice(_values(details.template_data or {}, ()), _MOST_VALUES):
        if _SENTENCE.search(text[:1000]):
            paragraphs.append(text)
        elif _names_a_code(name := label.removesuffix("value").rstrip(" /")):
            paragraphs.append(f"{name}: {text}")
    return find_codes(draft.subject, "\n\n".join(paragraphs), None, None)


def _names_a_code(label: str) -> bool:
    """By its last word, which tells `otp` from `otp lifetime`."""
    return any(end > len(label) for _, end in CODE_OR_SECRET.spans(f" {label} "))


def _values(value: object, names: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            words = _WORD_BREAK.sub(" ", name[:_LONGEST_NAME]).strip().lower()
            yield from _values(inner, (*names, words)[-_MOST_NAMES:])
    elif isinstance(value, list):
        for inner in value:
            yield from _values(inner, names)
    else:
        # A "coupon code" is another kind of code, but the "otp" of a "customer" is a one-time code.
        label = " / ".join(names)
        label = f"{label.removesuffix(' / code')} code" if label.endswith(" / code") else label
        yield label, value if isinstance(value, str) else to_json(value).decode()
