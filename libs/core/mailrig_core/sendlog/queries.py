"""Searching and counting the log of sends, and listing blocks."""

import asyncio
import re
from dataclasses import dataclass

from mailrig_contracts import clock
from mailrig_core.emails.queries import id_condition
from mailrig_core.paging import between
from mailrig_core.sendlog.records import ORDER, Block, Row
from mailrig_runtime.documents import Document
from mailrig_runtime.projections.view import View

_TOP = 500
_MOST_BLOCKS = 1000
_REPEATS_THAT_BLOCK = 5


@dataclass(frozen=True, slots=True)
class RowFilter:
    account_id: int
    ip: str | None = None
    host: str | None = None
    sender: str | None = None
    recipient: str | None = None
    subject: str | None = None
    email_id: str | None = None
    message_id: str | None = None
    reply_to: str | None = None
    header_from: str | None = None
    delivered: bool | None = None
    earliest: int | None = None
    latest: int | None = None

    def where(self, org: str) -> Document:
        in_any_case = {
            "reply.host": self.host,
            "lower_from": self.sender,
            "lower_to": self.recipient,
            "reply_to": self.reply_to,
            "header_from": self.header_from,
        }
        conditions = {
            **{field: text and text.lower() for field, text in in_any_case.items()},
            "origin.ip": self.ip,
            "subject": self.subject,
            "email_id": self.email_id and (id_condition(self.email_id) or "none"),
            "message_id": self.message_id
            and {"$regex": re.escape(self.message_id).replace("\0", "\\0"), "$options": "i"},
            "delivered": {True: True, False: {"$ne": True}, None: None}[self.delivered],
            "time": between(self.earliest, self.latest),
        }
        return {
            "org": org,
            "account_id": self.account_id,
            **{key: each for key, each in conditions.items() if each},
        }


@dataclass(frozen=True, slots=True)
class Statistics:
    accepted: int
    delivered: int
    by_recipient: dict[str, int]
    by_sender: dict[str, int]
    by_ip: dict[str, int]


class SendLog:
    def __init__(self, view: View) -> None:
        self._view = view

    async def rows(
        self, org: str, wanted: RowFilter, skip: int, limit: int, oldest_first: bool, one_per_email: bool
    ) -> tuple[int, list[Row]]:
        """The number of rows that match, and a page of them."""
        order = {"$sort": {field: -way if oldest_first else way for field, way in ORDER}}
        stages: list[Document] = [{"$match": wanted.where(org)}]
        if one_per_email and (wanted.host or wanted.recipient or wanted.delivered is not None):
            stages += [
                {"$group": {"_id": "$email_id", "row": {"$first": "$$ROOT"}}},
                {"$replaceWith": "$row"},
            ]
        elif one_per_email:
            stages[0]["$match"]["position"] = 1
        total, page = await asyncio.gather(
            self._count(stages),
            self._aggregate("sends", [*stages, order, {"$skip": skip}, {"$limit": limit}]),
        )
        return total, [Row.model_validate(each) for each in page]

    async def accepted_since(self, org: str, since: int) -> int:
        return await self._count([{"$match": {"org": org, "time": {"$gte": since}, "position": 1}}])

    async def statistics(self, org: str, since: int) -> Statistics:
        """Counts emails. One is delivered once any of its recipients is."""
        rows = {"org": org, "time": {"$gte": since}}
        delivered: list[Document] = [
            {"$match": {**rows, "delivered": True}},
            {"$group": {"_id": "$email_id"}},
        ]

        async def top(field: str, **only: object) -> dict[str, int]:
            stages: list[Document] = [
                {"$match": {**rows, **only}},
                {"$sortByCount": f"${field}"},
                {"$limit": _TOP},
            ]
            return {
                each["_id"]: each["count"] for each in await self._aggregate("sends", stages) if each["_id"]
            }

        return Statistics(
            *await asyncio.gather(
                self.accepted_since(org, since),
                self._count(delivered),
                top("lower_to"),
                top("lower_from", position=1),
                top("origin.ip", position=1),
            )
        )

    async def refused(self, org: str, cause: str, days: int) -> list[Block]:
        stages = [_recent(org, cause, days), {"$sort": {"time": -1}}, {"$limit": _MOST_BLOCKS}]
        return [Block.model_validate(each) for each in await self._aggregate("blocks", stages)]

    async def repeated_subjects(self, org: str, days: int) -> list[tuple[str, str]]:
        """Each sender and suspicious subject that came together too often."""
        stages = [
            _recent(org, "subject", days),
            {
                "$group": {
                    "_id": {"sender": {"$toLower": "$sender"}, "subject": "$subject"},
                    "count": {"$sum": 1},
                }
            },
            {"$match": {"count": {"$gte": _REPEATS_THAT_BLOCK}}},
            {"$sort": {"count": -1, "_id": 1}},
            {"$limit": _MOST_BLOCKS},
        ]
        return [
            (each["_id"]["sender"], each["_id"]["subject"])
            for each in await self._aggregate("blocks", stages)
        ]

    async def _count(self, stages: list[Document]) -> int:
        counted = await self._aggregate("sends", [*stages, {"$count": "total"}])
        return int(counted[0]["total"]) if counted else 0

    async def _aggregate(self, collection: str, stages: list[Document]) -> list[Document]:
        return await self._view.read(
            lambda db: db[collection].aggregate(stages, allowDiskUse=True).to_list(None)
        )


def _recent(org: str, kind: str, days: int) -> Document:
    return {"$match": {"org": org, "kind": kind, "time": {"$gte": clock.now() - days * clock.DAY}}}
