"""Messages as rows. Scripts count on a pipe's columns, so only a terminal gets more."""

import sys
from collections.abc import Sequence

import mailrig
from mailrig_cli.client.output import emit_row, emit_rows

_PIPED = ("id", "time", "status", "from", "to", "subject")


def emit_table(messages: "Sequence[mailrig.MessageSummary]", with_mailbox: bool) -> None:
    columns = _columns(with_mailbox, with_tags=any(each.tags for each in messages))
    emit_rows(columns, [_row(each, columns) for each in messages])


def emit_line(message: "mailrig.MessageSummary", with_mailbox: bool) -> None:
    emit_row(_row(message, _columns(with_mailbox, with_tags=bool(message.tags))))


def _columns(with_mailbox: bool, with_tags: bool) -> Sequence[str]:
    if not sys.stdout.isatty():
        return _PIPED
    return [*_PIPED[:3], *["mailbox"] * with_mailbox, *_PIPED[3:], *["tags"] * with_tags]


def _row(message: "mailrig.MessageSummary", columns: Sequence[str]) -> list[object]:
    # An older server gives no size, and keeps no marks.
    is_unread = message.status == "received" and not message.read and message.size is not None
    cells = {
        "id": message.id,
        "time": message.time,
        "status": "unread" if is_unread and sys.stdout.isatty() else message.status,
        "mailbox": message.mailbox,
        "from": message.from_,
        "to": message.to,
        "subject": message.subject,
        "tags": " ".join(f"[{tag}]" for tag in message.tags),
    }
    return [cells[each] for each in columns]
