"""Bodies as Mailpit reads and writes them."""

from functools import cache
from typing import Any, TypeVar

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import to_json

from mailrig_contracts.limits import MIB
from mailrig_core.errors import Invalid
from mailrig_gateway.http.bodies import parse_json, read_bytes

READ = ["GET", "HEAD"]
_LIMIT = (5 * MIB, "for this route")
_CAPITALS = {"id": "ID", "ids": "IDs", "html": "HTML"}


def _spelt(name: str) -> str:
    return "".join(_CAPITALS.get(word, word.capitalize()) for word in name.split("_"))


class Given(BaseModel):
    """`content_id` is `ContentID`. As in Go, a name may have any case, and null is the same as nothing."""

    model_config = ConfigDict(alias_generator=_spelt)

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else given
        names = _names_by_lower_case(cls)
        return {names.get(name.lower(), name): value for name, value in given.items() if value is not None}


@cache
def _names_by_lower_case(model: type[Given]) -> dict[str, str]:
    return {_spelt(name).lower(): _spelt(name) for name in model.model_fields}


Model = TypeVar("Model", bound=Given)


async def read_given(
    request: Request, model: type[Model], limit: tuple[int, str] = _LIMIT, is_optional: bool = False
) -> Model:
    body = await read_bytes(request, limit)
    if not is_optional and not body.strip():
        raise Invalid("body", "must be a JSON object")
    return parse_json(body, model)


def ok() -> Response:
    return PlainTextResponse("ok")


def as_json(body: object) -> Response:
    return Response(to_json(body), media_type="application/json")
