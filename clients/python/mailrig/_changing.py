"""Marks and erases messages. A change to many never reaches further than its caller asked."""

from datetime import datetime
from typing import Any, TypedDict

from mailrig._errors import ApiError
from mailrig._finding import Query
from mailrig._messages import MessageSummary, Status
from mailrig._steps import Request, Steps, path

__tracebackhide__ = True


class Selection(TypedDict, total=False):
    """The filters of a list, without the values that could widen a change."""

    status: Status | None
    """`received` if it is left out, and any status with None."""
    subject: str
    to: str
    from_: str
    subaddress: str
    search: str
    id_prefix: str
    after: datetime


def exactly(query: Query, filters: Selection) -> Query:
    """`query`, unless the `filters` that it was made of may mean more than they seem to."""
    for name, value in filters.items():
        if value is None and name != "status":
            raise TypeError(f"{name} is None, which would match all mail: leave it out if that is meant")
    if isinstance(query.after, MessageSummary):
        # The server would go by its time, which takes in the message itself.
        raise TypeError("after must be a datetime here: list what came after a message, and go by their ids")
    return query


def mark(query: Query, read: bool) -> Steps[int]:
    reply = yield from change(Request("PATCH", path("messages"), query.parameters, json={"read": read}))
    return int(reply["updated"])


def delete(query: Query) -> Steps[int]:
    reply = yield from change(Request("DELETE", path("messages"), query.parameters))
    return int(reply["deleted"])


def change(request: Request, purpose: str = "change or release mail") -> Steps[Any]:
    """A server that lacks the route must not seem to say that the message is gone."""
    try:
        return (yield request)
    except ApiError as error:
        if error.status == 405 or (error.status == 404 and error.reason.lower() == "not found"):
            raise ApiError(405, f"This server is too old to {purpose}: upgrade it") from None
        raise
