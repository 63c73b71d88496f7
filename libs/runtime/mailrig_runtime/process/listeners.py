"""Listening sockets."""

import errno
import itertools
import socket
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings import Settings

Listeners: TypeAlias = Mapping[str, Sequence[socket.socket]]
"""The sockets of each purpose, all on one port. The first is on the address that was asked for."""
MAIL_PORTS = ("smtp", "smtps", "imap", "imaps", "pop3", "pop3s")
# Clients reach these as `localhost`, which many resolve to ::1 alone.
_WITH_IPV6_LOOPBACK = ("127.0.0.1", "0.0.0.0")
_TRIES_AT_ANY_PORT = 20


def open_listeners(settings: Settings, purposes: Iterable[str]) -> Listeners:
    """Binds the port of each purpose. The default metrics port gives way, since few choose it.

    The error has a line for each port that cannot be had, so that one more try is enough.
    """
    listeners, problems = {}, []
    for purpose in purposes:
        setting = f"{purpose}_port"
        if (port := getattr(settings, setting)) is None:
            continue
        try:
            listeners[purpose] = listen(settings.host, port, purpose)
        except SetupError as error:
            if purpose != "metrics" or setting in settings.model_fields_set:
                problems.append(str(error))
            elif not problems:
                listeners[purpose] = listen(settings.host, 0, purpose)
    if problems:
        for each in itertools.chain(*listeners.values()):
            each.close()
        raise SetupError("\n".join(dict.fromkeys(problems)))
    return listeners


def mail_ports(listeners: Listeners) -> dict[str, int]:
    """As settings. Where any port would do, the gateway must still know which to tell of."""
    return {f"{name}_port": local_address(listeners[name])[1] for name in MAIL_PORTS if name in listeners}


def local_address(sockets: Sequence[socket.socket]) -> tuple[str, int]:
    """Where a client on this machine reaches the listener."""
    host, port = sockets[0].getsockname()[:2]
    return local_host(host), port


def local_host(listening_on: str) -> str:
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listening_on, listening_on)


def authority(sockets: Sequence[socket.socket]) -> str:
    host, port = local_address(sockets)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen(host: str, port: int, purpose: str) -> list[socket.socket]:
    """`purpose` is the first word of the option that chooses this port: `http` for `--http-port`."""
    option = f"--{purpose}-port"
    try:
        # A port that the system chose for IPv4 may be taken on IPv6.
        for _ in range(0 if port else _TRIES_AT_ANY_PORT):
            with suppress(OSError):
                return _bind_all(host, port)
        return _bind_all(host, port)
    except (OSError, UnicodeError) as error:
        problems = {
            errno.EADDRINUSE: f"Port {port} is in use: stop the program that has it, or pass {option}.",
            errno.EACCES: f"Port {port} needs more privileges: pass {option} with a port above 1023.",
        }
        fallback = f"Cannot listen on {host}: pass --host with an address of this machine."
        raise SetupError(problems.get(getattr(error, "errno", 0), fallback)) from None


def _bind_all(host: str, port: int) -> list[socket.socket]:
    first = _bind("127.0.0.1" if host == "localhost" else host, port)
    address, port = first.getsockname()[:2]
    try:
        return [first, _bind("::1", port)] if address in _WITH_IPV6_LOOPBACK else [first]
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            # The machine has no IPv6.
            return [first]
        first.close()
        raise


def _bind(host: str, port: int) -> socket.socket:
    family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    both = family == socket.AF_INET6 and address[0] == "::" and socket.has_dualstack_ipv6()
    return socket.create_server(address, family=family, backlog=2048, dualstack_ipv6=both)
