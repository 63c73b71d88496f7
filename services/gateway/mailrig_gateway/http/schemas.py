"""The base of request and reply bodies."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel


class Body(BaseModel):
    """Fields are camelCase on the wire, and `from_` is `from`."""

    model_config = ConfigDict(
        alias_generator=lambda name: to_camel(name.removesuffix("_")),
        validate_by_name=True,
        serialize_by_alias=True,
    )


def omitted_if_none() -> Any:
    return Field(None, exclude_if=lambda value: value is None)
