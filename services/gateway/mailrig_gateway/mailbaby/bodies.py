"""A request's body in any of its encodings: JSON, or a form with PHP's brackets and repeated keys."""

import re
from itertools import pairwise
from typing import Any, TypeVar
from urllib.parse import parse_qsl

from pydantic import BaseModel
from pydantic_core import from_json

from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid
from mailrig_gateway.http.bodies import parse_fields, parse_json, read_bytes, send_limit
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.forms import Form

Model = TypeVar("Model", bound=BaseModel)
_MOST_FIELDS = 10_000
_KEY = regex(r"([^\[\]]+)((?:\[[^\[\]]*\]){0,3})")
_FORM_START = regex(rb"&*[\w%][^=\s\"{]*=")
_STRUCTURED = ("from", "to", "cc", "bcc", "replyto", "attachments")


def ok(text: object) -> dict[str, str]:
    return {"status": "ok", "text": str(text)}


async def read_body(call: Call, model: type[Model]) -> Model:
    request, pairs = call.request, list[tuple[str, str | bytes]]()
    content_type = request.headers.get("content-type", "").lower()
    if content_type.startswith("multipart/"):
        form = await Form.read(request, call.settings.max_message_bytes, _MOST_FIELDS)
        # A raw message keeps its bytes, whatever their charset.
        pairs += [
            (each.name, bytes(each.data) if each.name == "raw_email" else each.text()) for each in form.parts
        ]
    else:
        body = await read_bytes(request, send_limit(call.settings))
        # Not by its label: curl calls everything a form, and some generated clients call a form JSON.
        if not _FORM_START.match(body):
            return parse_json(body, model)
        try:
            pairs += parse_qsl(
                body.decode(), keep_blank_values=True, errors="strict", max_num_fields=_MOST_FIELDS
            )
        except ValueError:
            raise Invalid("body", f"must be a form in UTF-8, with at most {_MOST_FIELDS} fields") from None
    return parse_fields(_nested(pairs), model)


def _nested(pairs: list[tuple[str, str | bytes]]) -> dict[str, Any]:
    """`to[0][email]=a`, `to[]=a`, `to[][email]=a`, `to=a&to=b` and `to=<JSON>` all give what JSON would."""
    root: dict[Any, Any] = {}
    for key, value in pairs:
        if not (match := _KEY.fullmatch(key)) or (value == "" and match[1] in ("id", "user")):
            continue
        path: list[Any] = [match[1], *re.findall(r"\[(.*?)\]", match[2])]
        node = root
        for step, following in pairwise(path):
            if step == "":
                # It goes on with the last item, unless that has this field already.
                last = node.get(len(node) - 1)
                step = len(node) - (isinstance(last, dict) and following not in last)
            if not isinstance(node := node.setdefault(step, {}), dict):
                raise Invalid(match[1], "is given both with and without brackets")
        if not isinstance(values := node.setdefault(len(node) if path[-1] == "" else path[-1], []), list):
            raise Invalid(match[1], "is given both with and without brackets")
        values.append(_decoded(value) if path[0] in _STRUCTURED and len(path) == 1 else value)
    return {name: _simplified(value) for name, value in root.items()}


def _decoded(value: str | bytes) -> Any:
    try:
        return from_json(value) if value[:1] in ("[", "{") else value
    except ValueError:
        return value


def _simplified(node: dict[Any, Any] | list[Any]) -> Any:
    if isinstance(node, list):
        return node[0] if len(node) == 1 else node
    if all(str(key).isascii() and str(key).isdigit() for key in node):
        return [_simplified(node[key]) for key in sorted(node, key=lambda key: (len(str(key)), str(key)))]
    return {key: _simplified(value) for key, value in node.items()}
