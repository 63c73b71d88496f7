"""Warnings about the fields of a send that were ignored, each naming the one that was likely meant."""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from itertools import islice

from pydantic import BaseModel

from mailrig_contracts.patterns import regex
from mailrig_gateway.http.forms import Form

_MOST_WARNINGS = 20
_LONGEST_NAME = 80
_PUNCTUATION = regex(r"[\W_]+")
# What other mail libraries and APIs call these fields, in lower case and without punctuation.
_OTHER_NAMES = {
    "text": ("body", "content", "message", "plain", "plaintext", "textbody", "bodytext", "textcontent"),
    "html": ("body", "content", "message", "htmlbody", "bodyhtml", "htmlcontent"),
    "from": ("sender", "source", "fromemail", "fromaddress", "fromname"),
    "to": ("recipient", "recipients", "destination", "toemail", "toaddress", "toaddresses"),
    "replyTo": ("replytoaddress", "replytoaddresses"),
    "subject": ("title",),
    "attachments": ("file", "files", "inline", "images"),
    "headers": ("customheaders", "extraheaders"),
    "name": ("filename",),
    "content": ("data", "base64", "path"),
    "contentType": ("type", "mimetype"),
    "contentId": ("cid", "inline", "disposition", "contentdisposition"),
    "attachmentId": ("id",),
}
# A name that is nearly that of a field, but means something else.
_UNRELATED = ("inreplyto", "replyall")

_Ignored = tuple[str, str, Collection[str]]
"""Where a field stands, its name, and the names that are known there."""


def ignored_in_json(body: BaseModel) -> list[str] | None:
    """`body` was read with `keep_unknown`."""
    return _warnings(_unknown(body, ""))


def ignored_in_form(form: Form, *known: str) -> list[str] | None:
    names = dict.fromkeys(part.name for part in form.parts)
    return _warnings(("", name, known) for name in names if name not in known)


def _unknown(body: BaseModel, place: str) -> Iterator[_Ignored]:
    known = {field.alias or name: getattr(body, name) for name, field in type(body).model_fields.items()}
    for name in body.model_extra or ():
        yield place, name, known
    for name, value in known.items():
        for number, item in enumerate(value if isinstance(value, list) else ()):
            if isinstance(item, BaseModel):
                yield from _unknown(item, f"{place}{name}[{number}].")


def _warnings(ignored: Iterator[_Ignored]) -> list[str] | None:
    warnings = []
    for place, name, known in islice(ignored, _MOST_WARNINGS):
        shown = "".join(each if each.isprintable() else "?" for each in name[:_LONGEST_NAME])
        meant = " or ".join(_meant(shown, known))
        advice = f"did you mean {meant}?" if meant else f"the fields are {', '.join(known)}"
        warnings.append(f"{place}{shown}: was ignored; {advice}")
    if next(ignored, None):
        warnings.append("More fields were ignored.")
    return warnings or None


def _meant(name: str, known: Iterable[str]) -> list[str]:
    plain, fields = _PUNCTUATION.sub("", name).lower(), {each.lower(): each for each in known}
    if plain in _UNRELATED and plain not in fields:
        return []
    others = [each for each in fields.values() if plain in _OTHER_NAMES.get(each, ())]
    return others or [fields[each] for each in get_close_matches(plain, fields, n=1, cutoff=0.75)]
