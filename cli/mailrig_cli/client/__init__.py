"""The commands for people and shell scripts. They speak HTTP through the Python client, loaded on use."""

import typer

from mailrig_cli.client import finding, keys, mailboxes, send, show


def register(app: typer.Typer) -> None:
    app.add_typer(mailboxes.app, name="mailbox")
    app.command("list")(finding.list_messages)
    app.command()(finding.wait)
    app.command()(show.show)
    app.command()(finding.tail)
    app.command()(send.send)
    app.add_typer(keys.app, name="keys")
