"""Request bodies, read only after the key is checked and only up to a limit."""

import json
from collections.abc import AsyncIterator, Mapping
from typing import TypeVar

from fastapi import Request
from pydantic import BaseModel, ValidationError

from mailrig_contracts.limits import KIB, MIB
from mailrig_core.errors import Refusal, TooLarge
from mailrig_gateway.http.errors import invalid_field
from mailrig_runtime.settings import Settings

Model = TypeVar("Model", bound=BaseModel)
_SMALL = 64 * KIB


def send_limit(settings: Settings) -> tuple[int, str]:
    """Leaves room for base64 and escapes. The exact limit applies to the decoded parts."""
    return 2 * settings.max_message_bytes + MIB, "twice MAILRIG_MAX_MESSAGE_BYTES"


async def limited(request: Request, limit: int, reason: str) -> AsyncIterator[bytes]:
    too_large = TooLarge(f"body: is over the limit of {limit} bytes ({reason})")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise too_large
        yield chunk


async def read_bytes(request: Request, limit: tuple[int, str]) -> bytes:
    return b"".join([chunk async for chunk in limited(request, *limit)])


async def read_json(
    request: Request,
    model: type[Model],
    limit: tuple[int, str] = (_SMALL, "for this route"),
    strict: bool = False,
    keep_unknown: bool = False,
) -> Model:
    """Takes JSON whatever its label. No body counts as `{}`, unless `strict` and labelled as JSON.

    With `keep_unknown`, the fields that a model does not have are in its `model_extra`.
    """
    body = await read_bytes(request, limit)
    if strict and not body.strip() and "json" in request.headers.get("content-type", "").lower():
        raise Refusal("Malformed JSON: the body is empty; send at least {}")
    return parse_json(body, model, keep_unknown)


def read_query(request: Request, model: type[Model]) -> Model:
    """For the test loop's route: FastAPI's own reading is far slower."""
    return parse_fields(dict(request.query_params), model)


def parse_fields(fields: Mapping[str, object], model: type[Model]) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise invalid_field(error.errors(include_input=False)[0], in_body=True) from None


def parse_json(body: bytes, model: type[Model], keep_unknown: bool = False) -> Model:
    try:
        # Windows tools write a byte-order mark, or UTF-16.
        text = body.decode(json.detect_encoding(body)).strip() or "{}"
        return model.model_validate_json(text, extra="allow" if keep_unknown else None)
    except UnicodeDecodeError as error:
        raise Refusal(f"Malformed JSON: the body is not UTF-8 at byte {error.start}") from None
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        if first["type"] == "json_invalid":
            raise Refusal(f"Malformed JSON: {first['ctx']['error']}") from None
        raise invalid_field(first, in_body=True) from None
