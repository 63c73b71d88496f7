"""The OpenAPI document of the native API: FastAPI's own, with the real bodies, errors and keys."""

import re
from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.alias_generators import to_camel
from pydantic.json_schema import models_json_schema

from mailrig_gateway.health import own_version
from mailrig_gateway.http.documenting import BODIES
from mailrig_gateway.http.schemas import Body, omitted_if_none

_SCHEMAS = "#/components/schemas/"
_ERRORS = {
    "400": "The request is malformed. The text names the field.",
    "401": "The key is missing, wrong or revoked.",
    "402": "The org's trial has ended.",
    "403": "The org is suspended, or a recipient is suppressed.",
    "404": "It does not exist, or is another org's.",
    "409": "A limit on keys or callbacks is reached, or an Idempotency-Key was used for something else.",
    "413": "The body is over a size limit.",
    "429": "The send is over quota.",
    "503": "A server is not answering. Try again.",
}
_SENDS = ("send_email", "send_upload", "reply_to_email")
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat within a day returns the first reply and sends nothing.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}


class Error(Body):
    error: str
    checkout_url: str | None = omitted_if_none()


@cache
def document(app: FastAPI) -> dict[str, Any]:
    description = "Mailboxes for tests and agents. /llms.txt is the short guide."
    spec = get_openapi(title="mailrig", version=own_version(), description=description, routes=app.routes)
    bodies = [(model, "validation") for model in (*BODIES.values(), Error)]
    _, extra = models_json_schema(bodies, ref_template=_SCHEMAS + "{model}")  # type: ignore[arg-type]
    schemas = spec["components"]["schemas"] | extra["$defs"]
    spec["components"] = {
        "schemas": {name: schemas[name] for name in sorted(schemas) if "ValidationError" not in name},
        "securitySchemes": {
            "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
            "bearer": {"type": "http", "scheme": "bearer"},
        },
    }
    for path, operations in spec["paths"].items():
        for operation in operations.values():
            _complete(path, operation)
    spec["paths"] = {
        re.sub(r"\{\w+\}", lambda name: f"{{{to_camel(name[0][1:-1])}}}", path): each
        for path, each in spec["paths"].items()
    }
    return spec


def _complete(path: str, operation: dict[str, Any]) -> None:
    name = re.sub(r"_(api_.*|health_get|ready_get)$", "", operation["operationId"])
    operation["operationId"], operation["summary"] = to_camel(name), name.replace("_", " ").capitalize()
    for parameter in operation.get("parameters", ()):
        if parameter["in"] == "path":
            parameter["name"] = to_camel(parameter["name"])
    statuses = {"400", "503"}
    if path.startswith("/api/"):
        operation["security"] = [{"apiKey": []}, {"bearer": []}]
        statuses |= {"401", "402", "403", "404"}
    if "requestBody" in operation:
        statuses.add("413")
    if "201" in operation["responses"]:
        statuses.add("409")
    if name in _SENDS:
        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
        statuses |= {"409", "429"}
    operation["responses"].pop("422", None)
    content = {"application/json": {"schema": {"$ref": f"{_SCHEMAS}Error"}}}
    operation["responses"] |= {
        each: {"description": _ERRORS[each], "content": content} for each in sorted(statuses)
    }
