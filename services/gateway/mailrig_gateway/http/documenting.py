"""Describes for OpenAPI what FastAPI cannot see, because endpoints read it themselves, after the key."""

from typing import Any

from pydantic import BaseModel

BODIES: dict[str, type[BaseModel]] = {}


def json_body(model: type[BaseModel], required: bool = True) -> dict[str, Any]:
    BODIES[model.__name__] = model
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": required, "content": {"application/json": {"schema": schema}}}}


def form_body(required: list[str], **texts: str) -> dict[str, Any]:
    """A form with a `file`, and these text fields with their descriptions."""
    properties = {
        name.removesuffix("_"): {"type": "string", "description": text} for name, text in texts.items()
    }
    file = {"type": "string", "format": "binary"}
    schema = {"type": "object", "required": ["file", *required], "properties": {"file": file, **properties}}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}


def query(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema()
    parameters = [
        {"name": name, "in": "query", "required": name in schema["required"], "schema": field}
        | ({"description": field["description"]} if "description" in field else {})
        for name, field in schema["properties"].items()
    ]
    for parameter in parameters:
        if parameter["schema"].get("default", ...) is None:
            del parameter["schema"]["default"]
    return {"parameters": parameters}
