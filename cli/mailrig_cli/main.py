"""The `mailrig` command."""

import gc
import sys
from typing import Annotated

import typer

from mailrig_cli import client
from mailrig_cli.commands import dns, doctor, org, recovery, senders, serve
from mailrig_runtime.errors import SetupError, Unavailable

app = typer.Typer(
    help="Mailboxes for tests and agents. Start with `mailrig up`.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command()(serve.up)
app.command()(serve.run)
client.register(app)
app.command()(dns.dns)
for command in (doctor.doctor, recovery.rebuild, recovery.backup, recovery.restore):
    app.command()(command)
app.add_typer(recovery.parked, name="parked")
app.add_typer(org.app, name="org")
app.add_typer(senders.domains, name="domain")
app.add_typer(senders.accounts, name="account")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"mailrig {version('mailrig')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Most of what a command allocates is its imports, which the collector would go through again and again.
    gc.set_threshold(50_000)
    try:
        app(prog_name="mailrig")
    except SetupError as error:
        sys.exit(str(error))
    except Unavailable as error:
        sys.exit(f"Try again: {error}.")
