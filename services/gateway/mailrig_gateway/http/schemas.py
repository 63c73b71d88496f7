"""The base of request and reply bodies."""

from typing import Annotated, Any

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from mailrig_contracts import clock
from mailrig_core.paging import LARGEST_PAGE

PageSize = Annotated[int, Query(ge=1, le=LARGEST_PAGE)]


class Body(BaseModel):
    """Fields are camelCase on the wire, and `from_` is `from`."""

    model_config = ConfigDict(
        alias_generator=lambda name: to_camel(name.removesuffix("_")),
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )


def omitted_if_none() -> Any:
    return Field(None, exclude_if=lambda value: value is None)


def iso_or_none(millis: int | None) -> str | None:
    return None if millis is None else clock.to_iso(millis)
