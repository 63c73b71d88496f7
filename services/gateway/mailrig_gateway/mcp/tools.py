"""What a tool is: a function from a call and its arguments to a result, described by its annotations."""

import inspect
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Literal

from mcp import types
from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from mailrig_gateway.http.context import Call
from mailrig_gateway.http.schemas import Body


class Nothing(Body):
    pass


class _Terse(GenerateJsonSchema):
    """Every title costs the agent tokens, and says what the name has said."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


@dataclass(frozen=True, slots=True)
class Tool:
    run: Callable[[Call, Any], Awaitable[BaseModel]]
    effect: Literal["reads", "adds", "marks", "sends", "destroys"]
    needs_key: bool = False
    """Also on an open instance."""

    @property
    def name(self) -> str:
        return self.run.__name__

    @property
    def takes(self) -> type[BaseModel]:
        model: type[BaseModel] = self.run.__annotations__["given"]
        return model

    def described(self) -> types.Tool:
        returns: type[BaseModel] = self.run.__annotations__["return"]
        return types.Tool(
            name=self.name,
            description=" ".join((inspect.getdoc(self.run) or "").split()),
            input_schema=self.takes.model_json_schema(schema_generator=_Terse),
            output_schema=returns.model_json_schema(schema_generator=_Terse, mode="serialization"),
            annotations=types.ToolAnnotations(
                read_only_hint=self.effect == "reads",
                destructive_hint=self.effect == "destroys",
                open_world_hint=self.effect == "sends",
            ),
        )
