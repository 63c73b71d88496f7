"""`mailrig up` and `mailrig run`."""

import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

from mailrig_cli.commands.options import DataDir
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
MetricsPort = Annotated[int | None, _port("The port of Prometheus metrics", 9464)]


def up(
    data_dir: DataDir = None,
    host: Host = None,
    http_port: HttpPort = None,
    smtp_port: SmtpPort = None,
    smtps_port: SmtpsPort = None,
    metrics_port: MetricsPort = None,
    fsync: Annotated[
        bool, typer.Option("--fsync", help="Flush each write to disk before acknowledging it.")
    ] = False,
) -> None:
    """Run everything on this machine: NATS, MongoDB and the services."""
    if sys.platform == "win32":
        raise SetupError("`mailrig up` needs Linux or macOS: on Windows, run it in WSL.")
    from mailrig_cli.embedded.data_dir import DataFolder
    from mailrig_cli.embedded.supervisor import supervise
    from mailrig_runtime.settings import load_settings

    settings = load_settings(
        host=host, http_port=http_port, smtp_port=smtp_port, smtps_port=smtps_port, metrics_port=metrics_port
    )
    supervise(settings, DataFolder(data_dir), fsync)


def run(
    services: Annotated[list[Service], typer.Argument(metavar="SERVICE...", help=", ".join(Service))],
    host: Host = None,
    http_port: HttpPort = None,
    smtp_port: SmtpPort = None,
    smtps_port: SmtpsPort = None,
    metrics_port: MetricsPort = None,
) -> None:
    """Run a service against the servers in MAILRIG_NATS_URL, _MONGO_URL, and _S3_URL or _BLOB_DIR."""
    import_leanly()
    from mailrig_cli.host import run_alone
    from mailrig_runtime.settings import load_settings

    settings = load_settings(
        host=host, http_port=http_port, smtp_port=smtp_port, smtps_port=smtps_port, metrics_port=metrics_port
    )
    run_alone(list(dict.fromkeys(service.value for service in services)), settings)
