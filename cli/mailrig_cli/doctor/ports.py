"""Checks that mailrig answers on its ports, or that they are free for it."""

import http.client
import smtplib
from collections.abc import Iterator
from contextlib import closing, suppress
from urllib.parse import urlsplit

from mailrig_cli.doctor.findings import Finding, failed
from mailrig_cli.embedded.data_dir import Running
from mailrig_runtime.errors import SetupError
from mailrig_runtime.process.listeners import listen, local_host
from mailrig_runtime.settings import Settings

_SECONDS = 5


def check_ports(settings: Settings, running: Running | None) -> Iterator[Finding]:
    host = local_host(settings.host)
    ports = {"http": settings.http_port, "smtp": settings.smtp_port}
    if running:
        host, ports = running.smtp_host, {"http": urlsplit(running.url).port or 80, "smtp": running.smtp_port}
    for purpose, port in ports.items():
        name = f"{purpose.upper()} port"
        try:
            for listener in listen(settings.host, port, purpose):
                listener.close()
        except SetupError as taken:
            found = (_ask_http if purpose == "http" else _ask_smtp)(name, host, port)
            if running and not found:
                found = Finding(name, "failed", f"no answer on {port}", "See the output of `mailrig up`.")
            yield found or failed(name, taken)
        else:
            yield Finding(name, "ok", f"{port} is free; mailrig does not listen on it now")


def _ask_http(name: str, host: str, port: int) -> Finding | None:
    connection = http.client.HTTPConnection(host, port, timeout=_SECONDS)
    with suppress(OSError, http.client.HTTPException), closing(connection):
        connection.request("GET", "/health")
        if b'"mailrig"' not in connection.getresponse().read(1000):
            return None
        connection.request("GET", "/ready")
        if connection.getresponse().status == 200:
            return Finding(name, "ok", f"mailrig is ready on {port}")
        return Finding(
            name, "failed", f"mailrig is not ready on {port}", "Mend the servers, or wait for a rebuild."
        )
    return None


def _ask_smtp(name: str, host: str, port: int) -> Finding | None:
    with (
        suppress(OSError, ValueError),
        closing(smtplib.SMTP(local_hostname="localhost", timeout=_SECONDS)) as smtp,
    ):
        if b"mailrig" in smtp.connect(host, port)[1]:
            return Finding(name, "ok", f"mailrig greets on {port}")
    return None
