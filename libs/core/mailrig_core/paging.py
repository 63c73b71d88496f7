"""Newest-first pages that stay put while new documents arrive."""

import re
from dataclasses import dataclass
from typing import Generic, TypeVar

from mailrig_core.errors import Invalid
from mailrig_core.records import Dated
from mailrig_runtime.database import Collection
from mailrig_runtime.documents import Document

NEWEST_FIRST = [("time", -1), ("sequence", -1)]
DEFAULT_PAGE = 1000
LARGEST_PAGE = 10_000


R = TypeVar("R", bound=Dated)


@dataclass(frozen=True, slots=True)
class Page(Generic[R]):
    records: list[R]
    next_cursor: str | None


def cursor_after(record: Dated) -> str:
    return f"{record.time}-{record.sequence}"


def read_cursor(cursor: str) -> tuple[int, int]:
    """Its time and sequence."""
    if not (match := re.fullmatch(r"([0-9]{1,18})-([0-9]{1,18})", cursor)):
        raise Invalid("cursor", "must be a cursor from an earlier reply")
    return int(match[1]), int(match[2])


def older_than(cursor: str | None) -> Document:
    """The condition for what follows a cursor."""
    if cursor is None:
        return {}
    time, sequence = read_cursor(cursor)
    return {"$and": [{"time": {"$lte": time}}, {"$nor": [{"time": time, "sequence": {"$gte": sequence}}]}]}


def between(earliest: int | None, latest: int | None) -> Document:
    """The condition on a time, with both ends included. Empty if neither is given."""
    return {key: bound for key, bound in (("$gte", earliest), ("$lte", latest)) if bound is not None}


async def read_page(collection: Collection, where: Document, limit: int, kind: type[R]) -> Page[R]:
    cursor = collection.find(where, sort=NEWEST_FIRST, limit=limit + 1, batch_size=limit + 2)
    found = await cursor.to_list(limit + 1)
    return page_of([kind.model_validate(document) for document in found], limit)


def page_of(records: list[R], limit: int) -> Page[R]:
    return Page(records[:limit], cursor_after(records[limit - 1]) if len(records) > limit else None)
