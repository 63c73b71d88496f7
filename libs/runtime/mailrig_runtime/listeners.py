"""Listening sockets."""

import errno
import socket
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings import Settings

Listeners: TypeAlias = Mapping[str, socket.socket]


def open_listeners(settings: Settings, purposes: Iterable[str]) -> Listeners:
    """Binds the port of each purpose. The default metrics port gives way, since few choose it."""
    listeners = {}
    for purpose in purposes:
        setting = f"{purpose}_port"
        if (port := getattr(settings, setting)) is None:
            continue
        try:
            listeners[purpose] = listen(settings.host, port, purpose)
        except SetupError:
            if purpose != "metrics" or setting in settings.model_fields_set:
                raise
            listeners[purpose] = listen(settings.host, 0, purpose)
    return listeners


def local_address(listener: socket.socket) -> tuple[str, int]:
    """Where a client on this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    return local_host(host), port


def local_host(listening_on: str) -> str:
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listening_on, listening_on)


def authority(listener: socket.socket) -> str:
    host, port = local_address(listener)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen(host: str, port: int, purpose: str) -> socket.socket:
    """`purpose` is the first word of the option that chooses this port: `http` for `--http-port`."""
    option = f"--{purpose}-port"
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        both = family == socket.AF_INET6 and address[0] == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(address, family=family, backlog=2048, dualstack_ipv6=both)
    except (OSError, UnicodeError) as error:
        problems = {
            errno.EADDRINUSE: f"Port {port} is in use: stop the program that has it, or pass {option}.",
            errno.EACCES: f"Port {port} needs more privileges: pass {option} with a port above 1023.",
        }
        fallback = f"Cannot listen on {host}: pass --host with an address of this machine."
        raise SetupError(problems.get(getattr(error, "errno", 0), fallback)) from None
