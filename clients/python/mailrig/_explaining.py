"""The words of an error about mail that did not come, or should not have."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from mailrig._decoding import decode
from mailrig._errors import MailrigError
from mailrig._finding import Filters, Query
from mailrig._messages import MessageSummary
from mailrig._steps import Request, Steps, path

__tracebackhide__ = True

SHOWN = 10


def explanation(query: Query, waited: float) -> Steps[str]:
    """The server's account of why nothing matched. If it gives none, a list of what is there."""
    with suppress(MailrigError):
        reply = yield Request("GET", path("explain"), query.parameters | {"waited": round(waited, 3)})
        if isinstance(text := reply.get("text"), str):
            return text
    try:
        found = yield from Query(query.mailbox, stored_after=query.stored_after).listed(SHOWN + 1)
        there = decode(list[MessageSummary], found)
    except MailrigError as error:
        return f"What did arrive could not be listed: {error}"
    return f"This did arrive, newest first:{lines(there)}" if there else "Nothing has arrived."


def described(filters: Filters) -> str:
    def shown(value: object) -> str:
        if isinstance(value, MessageSummary):
            return f"the message of {_clock(value.time)}"
        return value.isoformat() if isinstance(value, datetime) else repr(value)

    given = [f"{name.rstrip('_')} {shown(value)}" for name, value in filters.items() if value is not None]
    return f" ({', '.join(given)})" if given else ""


def lines(messages: Sequence[MessageSummary]) -> str:
    # As reprs, so that mail's text cannot steer a terminal.
    rows = [
        f"{_clock(each.time)}  {each.subject[:200]!r} from {each.from_!r} to {', '.join(each.to)[:200]!r}"
        for each in messages[:SHOWN]
    ]
    return "".join(f"\n  {line}" for line in rows + ["and more"] * (len(messages) > SHOWN))


def _clock(moment: datetime) -> str:
    return moment.astimezone().time().isoformat("milliseconds")
