"""What a projection is: a pure function from an event to changes in its collections."""

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from pymongo import IndexModel

from mailrig_contracts.events.base import Event
from mailrig_runtime.documents import Document


@dataclass(frozen=True, slots=True)
class Insert:
    """Adds a document, unless one has its `_id`."""

    collection: str
    document: Document
    is_in_turn: bool = False
    """An earlier event may delete a document with this `_id`, so it must not go ahead of that."""


@dataclass(frozen=True, slots=True)
class Update:
    """Changes the document that matches, if any, or else all that do."""

    collection: str
    where: Document
    change: Document | list[Document]
    is_for_all: bool = False


@dataclass(frozen=True, slots=True)
class Delete:
    """Removes every document that matches."""

    collection: str
    where: Document
    is_by_id: bool = False
    """Left to choose, MongoDB may look for a few ids all through their mailbox."""


Change: TypeAlias = Insert | Update | Delete


def set_latest(collection: str, document_id: str | Sequence[str], sequence: int, **fields: object) -> Update:
    """Sets fields, unless a later event has set them: a replay never shows an older value."""
    stamp = f"sequences.{next(iter(fields))}"
    is_for_all = not isinstance(document_id, str)
    where = {"_id": {"$in": document_id} if is_for_all else document_id, stamp: {"$not": {"$gte": sequence}}}
    return Update(collection, where, {"$set": {**fields, stamp: sequence}}, is_for_all)


@dataclass(frozen=True)
class Projection:
    """After a crash or a change of holder, events are applied again, so every change must be idempotent."""

    name: str
    version: int
    """Raising it makes the next holder rebuild the collections from the log."""
    subjects: str
    apply: Callable[[Event, int], Iterable[Change]]
    collections: Mapping[str, Sequence[IndexModel]] = field(default_factory=dict)
    complete: Callable[[list[Document], int], Awaitable[None]] | None = None
    """Adds to new documents what their events do not hold. That is slow, so it gives way to a burst.

    It is also told how many events are still to come.
    """
    scattered: tuple[str, ...] = ()
    """Collections in which the documents of one read lie far apart. They trade disk for faster reads."""

    @property
    def consumer(self) -> str:
        return f"projection-{self.name}"
