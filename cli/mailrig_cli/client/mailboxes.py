"""`mailrig mailbox`."""

import sys
from typing import Annotated

import typer

from mailrig_cli.client.connecting import ApiKey, DataDir, Url, connected
from mailrig_cli.client.output import emit_json, emit_row, emit_rows
from mailrig_cli.commands.options import Json

app = typer.Typer(help="Create and list mailboxes.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def create(
    label: Annotated[str | None, typer.Option(help="A note on what it is for.")] = None,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Create a mailbox and print its address."""
    with connected(url, api_key, data_dir) as client:
        mailbox = client.create_mailbox(label)
        emit_json(mailbox.info()) if as_json else emit_row([mailbox.address()])


@app.command("list")
def list_mailboxes(
    limit: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the newest N.")] = None,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """List the mailboxes, newest first."""
    with connected(url, api_key, data_dir) as client:
        found = client.mailboxes(limit=limit, count_unread=as_json or sys.stdout.isatty())
        columns = ["address", "created", "enabled", "cleanup", "label"]
        rows: list[list[object]] = [
            [each.address, each.created_at, each.enabled, each.scheduled_for_cleanup, each.label]
            for each in found
        ]
        # Scripts count on a pipe's columns.
        if sys.stdout.isatty():
            columns.append("unread")
            rows = [[*row, each.unread] for row, each in zip(rows, found, strict=True)]
        emit_json({"mailboxes": found}) if as_json else emit_rows(columns, rows)
