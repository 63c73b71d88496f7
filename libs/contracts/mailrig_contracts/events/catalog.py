"""Every event by its stored name, and the stored form: one JSON object with `event` and `version`."""

from typing import Any, TypeVar

from pydantic_core import from_json

from mailrig_contracts.events import (
    accounts,
    attachments,
    callbacks,
    compaction,
    domains,
    emails,
    mailboxes,
    marks,
    orgs,
    outcomes,
    requests,
    usage,
)
from mailrig_contracts.events.base import Event

E = TypeVar("E", bound=Event)

EVENTS: dict[str, type[Event]] = {
    kind.event: kind
    for module in (
        orgs,
        mailboxes,
        emails,
        marks,
        outcomes,
        attachments,
        usage,
        callbacks,
        requests,
        domains,
        accounts,
        compaction,
    )
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, Event) and "event" in vars(kind)
}
TOPICS = sorted({name.partition(".")[0] for name in EVENTS})


class DamagedEvent(ValueError):
    """The bytes are no event, and never will be."""


class NewerEvent(Exception):
    """A later release wrote this event. Skipping it would lose it, so readers stop and wait."""

    def __init__(self, name: str, version: int) -> None:
        super().__init__(f"The log holds {name} version {version}, from a newer mailrig: upgrade this one.")


def encode(event: Event) -> bytes:
    label = f'{{"event":"{event.event}","version":{event.version},'
    return label.encode() + event.__pydantic_serializer__.to_json(event)[1:]


def decode(data: bytes) -> Event:
    try:
        fields: dict[str, Any] = from_json(data)
        name, version = str(fields["event"]), int(fields["version"])
        kind = EVENTS.get(name)
        if kind is None or version > kind.version:
            raise NewerEvent(name, version)
        for step in range(version, kind.version):
            fields = kind.upgrade(step, fields)
        return kind.model_validate(fields)
    except (ValueError, KeyError, TypeError) as error:
        # Not `error` itself: pydantic quotes the input, and the input may be someone's mail.
        raise DamagedEvent(f"unreadable event ({type(error).__name__})") from None


def decode_as(kind: type[E], data: bytes) -> E:
    """For an event whose kind follows from its subject."""
    event = decode(data)
    if not isinstance(event, kind):
        raise DamagedEvent(f"{event.event} stands where {kind.__name__} belongs")
    return event
