"""`mailrig up`, `down` and `run`."""

import os
import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

from mailrig_cli.commands.options import DataDir, duration_option
from mailrig_cli.lean import import_leanly
from mailrig_runtime.errors import SetupError


class Service(StrEnum):
    gateway = "gateway"
    ingest = "ingest"
    sender = "sender"
    webhooks = "webhooks"
    quota = "quota"
    cleanup = "cleanup"


def _port(what: str, default: int | str) -> Any:
    return typer.Option(min=0, max=65535, metavar="PORT", help=f"{what}; 0 takes any.  [default: {default}]")


Host = Annotated[str | None, typer.Option(help="The address to listen on.  [default: 127.0.0.1]")]
HttpPort = Annotated[int | None, _port("The API's port", 8025)]
SmtpPort = Annotated[int | None, _port("The SMTP port", 1025)]
SmtpsPort = Annotated[int | None, _port("A port for SMTP inside TLS", "none")]
ImapPort = Annotated[int | None, _port("A port for IMAP", "none")]
ImapsPort = Annotated[int | None, _port("A port for IMAP inside TLS", "none")]
Pop3Port = Annotated[int | None, _port("A port for POP3", "none")]
Pop3sPort = Annotated[int | None, _port("A port for POP3 inside TLS", "none")]
MetricsPort = Annotated[int | None, _port("The port of Prometheus metrics", 9464)]


def up(
    context: typer.Context,
    data_dir: DataDir = None,
    host: Host = None,
    http_port: HttpPort = None,
    smtp_port: SmtpPort = None,
    smtps_port: SmtpsPort = None,
    imap_port: ImapPort = None,
    imaps_port: ImapsPort = None,
    pop3_port: Pop3Port = None,
    pop3s_port: Pop3sPort = None,
    metrics_port: MetricsPort = None,
    fsync: Annotated[
        bool, typer.Option("--fsync", help="Flush each write to disk before acknowledging it.")
    ] = False,
    is_open: Annotated[
        bool, typer.Option("--open", help="Let requests with no key read and change mail, as Mailpit does.")
    ] = False,
    detach: Annotated[
        bool, typer.Option("--detach", "-d", help="Run in the background, and return once it is ready.")
    ] = False,
    timeout: Annotated[float, duration_option("How long --detach waits for the start.")] = 120,
) -> None:
    """Run everything on this machine: NATS, MongoDB and the services."""
    require_posix("up")
    from mailrig_cli.embedded import counterparts

    if context.args:
        # As typed, since the parser takes our -d out of a flag with one hyphen.
        theirs = filter(None, map(counterparts.about_flag, sys.argv))
        context.fail(next(theirs, None) or _no_such_option(context, context.args[0]))
    from mailrig_cli.embedded.background import start_detached
    from mailrig_cli.embedded.banner import banner
    from mailrig_cli.embedded.data_dir import DataFolder, Running
    from mailrig_cli.embedded.supervisor import supervise
    from mailrig_runtime.settings import load_settings

    settings = load_settings(
        host=host,
        http_port=http_port,
        smtp_port=smtp_port,
        smtps_port=smtps_port,
        imap_port=imap_port,
        imaps_port=imaps_port,
        pop3_port=pop3_port,
        pop3s_port=pop3s_port,
        metrics_port=metrics_port,
        open=is_open or None,
    )
    folder = DataFolder(data_dir)
    for advice in counterparts.about_variables(os.environ):
        print(advice, file=sys.stderr)

    def announce(running: Running) -> None:
        """Runs in the process that the user started, with or without --detach."""
        print(banner(folder, running), flush=True)

    if detach:
        announce(start_detached(settings, folder, fsync, timeout))
    else:
        supervise(settings, folder, fsync, announce)


def _no_such_option(context: typer.Context, given: str) -> str:
    from difflib import get_close_matches

    name = given.partition("=")[0]
    close = get_close_matches(name, [flag for each in context.command.params for flag in each.opts], 1)
    return f"No such option: {name}" + "".join(f". Did you mean {each}?" for each in close)


def down(data_dir: DataDir = None) -> None:
    """Stop the `up` that runs on the data folder. Its data stays."""
    require_posix("down")
    from mailrig_cli.embedded.data_dir import DataFolder
    from mailrig_cli.embedded.stopping import stop

    folder = DataFolder(data_dir)
    print("mailrig has stopped." if stop(folder) else f"No mailrig is running in {folder.path}.")


def require_posix(command: str) -> None:
    if sys.platform == "win32":
        raise SetupError(f"`mailrig {command}` needs Linux or macOS: on Windows, run it in WSL.")


def run(
    services: Annotated[list[Service], typer.Argument(metavar="SERVICE...", help=", ".join(Service))],
    host: Host = None,
    http_port: HttpPort = None,
    smtp_port: SmtpPort = None,
    smtps_port: SmtpsPort = None,
    imap_port: ImapPort = None,
    imaps_port: ImapsPort = None,
    pop3_port: Pop3Port = None,
    pop3s_port: Pop3sPort = None,
    metrics_port: MetricsPort = None,
) -> None:
    """Run a service against the servers in MAILRIG_NATS_URL, _MONGO_URL, and _S3_URL or _BLOB_DIR."""
    import_leanly()
    from mailrig_cli.host import run_alone
    from mailrig_runtime.settings import load_settings

    settings = load_settings(
        host=host,
        http_port=http_port,
        smtp_port=smtp_port,
        smtps_port=smtps_port,
        imap_port=imap_port,
        imaps_port=imaps_port,
        pop3_port=pop3_port,
        pop3s_port=pop3s_port,
        metrics_port=metrics_port,
    )
    run_alone(list(dict.fromkeys(service.value for service in services)), settings)
