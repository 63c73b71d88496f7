"""The event catalogue, as a page and as an AsyncAPI document."""

import inspect
import json
from importlib.metadata import version
from typing import Any

from pydantic.json_schema import models_json_schema

from mailrig_cleanup import service as cleanup
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.catalog import EVENTS
from mailrig_core.callbacks import payloads
from mailrig_quota import service as quota
from mailrig_sender import service as sender

_REACTIONS: dict[str, tuple[type[Event], ...]] = {
    "sender": sender.EVENTS,
    "webhooks": payloads.EVENTS,
    "quota": quota.EVENTS,
    "cleanup": cleanup.EVENTS,
}
_INTRO = """\
# Events

Every change of state is one of these events, in the JetStream stream `MAILRIG_LOG`. Each is a JSON object
with `event`, `version` and the fields that [asyncapi.json](asyncapi.json) describes. Times are milliseconds
since the epoch. The gateway's projection reads them all. To be told of mail, use [webhooks](webhooks.md).

A subject is the event's name, a key if the event must be found alone, and its owner. A part in brackets is
left out when the event is about no email.

This page and that document are generated from the code by `make docs`.

| subject | version | meaning | reacting services |
|---|---|---|---|
"""


def _parts(kind: type[Event]) -> list[str]:
    has_key = inspect.getattr_static(kind, "key") is not inspect.getattr_static(Event, "key")
    return [*["key"] * has_key, "org", *["mailbox"] * ("mailbox" in kind.model_fields)]


def _is_optional(kind: type[Event], part: str) -> bool:
    mailbox = kind.model_fields.get("mailbox")
    return part != "org" and mailbox is not None and not mailbox.is_required()


def _meaning(kind: type[Event]) -> str:
    return " ".join((kind.__doc__ or "").split())


def events_page() -> str:
    rows = []
    for name, kind in sorted(EVENTS.items()):
        parts = (f"[.<{part}>]" if _is_optional(kind, part) else f".<{part}>" for part in _parts(kind))
        services = ", ".join(service for service, kinds in _REACTIONS.items() if kind in kinds)
        rows.append(f"| `{name}{''.join(parts)}` | {kind.version} | {_meaning(kind)} | {services} |\n")
    return _INTRO + "".join(rows)


def asyncapi_document() -> str:
    references, schemas = models_json_schema(
        [(kind, "serialization") for kind in EVENTS.values()], ref_template="#/components/schemas/{model}"
    )
    channels: dict[str, Any] = {}
    for name, kind in sorted(EVENTS.items()):
        label = {
            "type": "object",
            "required": ["event", "version"],
            "properties": {"event": {"const": name}, "version": {"const": kind.version}},
        }
        message = {
            "summary": _meaning(kind),
            "payload": {"allOf": [label, references[kind, "serialization"]]},
        }
        parts = ["owner"] if _is_optional(kind, "mailbox") else _parts(kind)
        channels[name] = {
            "address": ".".join([name, *(f"{{{part}}}" for part in parts)]),
            "parameters": {part: {} for part in parts},
            "messages": {name: message},
        }
    readers = {"gateway": tuple(EVENTS.values()), **_REACTIONS}
    document = {
        "asyncapi": "3.0.0",
        "info": {"title": "mailrig's event log", "version": version("mailrig")},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": {
            f"{service}:{kind.event}": {"action": "receive", "channel": {"$ref": f"#/channels/{kind.event}"}}
            for service, kinds in readers.items()
            for kind in kinds
        },
        "components": {"schemas": schemas["$defs"]},
    }
    return json.dumps(document, indent=1) + "\n"
