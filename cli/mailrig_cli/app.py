"""The tree of commands."""

import sys
from typing import Annotated

import typer

from mailrig_cli import client
from mailrig_cli.commands import autobackup, dns, doctor, env, org, recovery, secret_key, senders, serve
from mailrig_runtime.errors import SetupError, Unavailable

app = typer.Typer(
    help="Mailboxes for tests and agents. Start with `mailrig up`.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
# `up` refuses unknown options itself, and names ours for those of Mailpit and MailHog.
app.command(context_settings={"ignore_unknown_options": True, "allow_extra_args": True})(serve.up)
app.command()(serve.down)
app.command()(env.env)
app.command()(serve.run)
client.register(app)


@app.command(
    add_help_option=False, context_settings={"ignore_unknown_options": True, "allow_extra_args": True}
)
def sendmail(context: typer.Context) -> None:
    """Deliver a message from stdin, with sendmail's flags."""
    # It is here for the list of commands. `main` takes a quicker way to it.
    from mailrig_cli.sendmail.command import sendmail

    raise typer.Exit(sendmail(context.args))


app.command()(dns.dns)
for command in (doctor.doctor, recovery.rebuild, recovery.backup, autobackup.autobackup, recovery.restore):
    app.command()(command)
app.add_typer(recovery.parked, name="parked")
app.add_typer(secret_key.app, name="secret-key")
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


def run() -> None:
    try:
        app(prog_name="mailrig")
    except SetupError as error:
        sys.exit(str(error))
    except Unavailable as error:
        sys.exit(f"Try again: {error}.")
