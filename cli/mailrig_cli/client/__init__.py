"""The commands for people and shell scripts. They speak HTTP through the Python client, loaded on use."""

import typer

from mailrig_cli.client import changing, checking, finding, keys, mailboxes, send, show


def register(app: typer.Typer) -> None:
    app.add_typer(mailboxes.app, name="mailbox")
    app.command("list")(finding.list_messages)
    app.command()(finding.wait)
    app.command()(show.show)
    app.command()(finding.tail)
    app.add_typer(checking.app, name="check")
    for command in (changing.mark, changing.tag, changing.delete, send.send, send.release):
        app.command()(command)
    app.add_typer(keys.app, name="keys")
