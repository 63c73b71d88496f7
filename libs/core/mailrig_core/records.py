"""What queries return: a document of a projection, typed."""

from typing import Self

from pydantic import Field

from mailrig_contracts.events.base import Value
from mailrig_runtime.documents import Document


class Record(Value):
    id: str = Field(alias="_id")
    org: str

    @classmethod
    def from_found(cls, document: Document | None) -> Self | None:
        return None if document is None else cls.model_validate(document)


class Dated(Record):
    time: int
    sequence: int
