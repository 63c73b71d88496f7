"""Which instance a pytest run uses, by the environment and the plugin's options."""

import logging
from typing import Any
from urllib.parse import urlsplit

import pytest

from mailrig._clients import Client
from mailrig._errors import ConfigurationError, MailrigError
from mailrig._locating import is_loopback, locate
from mailrig._records import Instance
from mailrig._server import Server

_FOR_FETCHING = ("imap", "pop3")


def option(config: pytest.Config, name: str) -> Any:
    return config.getoption(f"mailrig_{name}") or config.getini(f"mailrig_{name}")


def given_server(config: pytest.Config) -> Server:
    """The instance at MAILRIG_URL."""
    target = locate(None, None, None)
    host, port = option(config, "smtp_host"), str(option(config, "smtp_port"))
    if port and not (port.isdecimal() and 0 < int(port) < 65536):
        raise ConfigurationError(f"mailrig_smtp_port must be a port number, not {port!r}.")
    instance = _told(target.url, target.api_key)
    told = instance and instance.smtp
    for name in _FOR_FETCHING:
        if instance and option(config, name) and not getattr(instance, name).port:
            raise ConfigurationError(
                f"mailrig_{name} is set, but {target.url} has no such port: start it with --{name}-port."
            )
    if told and option(config, "starttls") and not told.starttls:
        raise ConfigurationError(
            f"mailrig_starttls is set, but {target.url} does not offer STARTTLS: "
            "start it with MAILRIG_SMTP_TLS_SELF_SIGNED=true."
        )
    # Behind a proxy that replaces the Host header, an instance takes itself for the caller's own machine.
    if not host and told and not is_loopback(told.host):
        host = told.host
    return Server(
        url=target.url,
        api_key=target.api_key,
        smtp_host=host or target.host,
        smtp_port=int(port or (told.port if told else 1025)),
        imap_port=instance.imap.port if instance else None,
        pop3_port=instance.pop3.port if instance else None,
    )


def _told(url: str, api_key: str) -> Instance | None:
    """None from an older server, and from one that a later fixture has yet to start."""
    try:
        with Client(url, api_key) as client:
            return client.instance()
    except MailrigError as error:
        logging.getLogger("mailrig").warning("%s did not tell its SMTP address: %s", url, error)
        return None


def listening_flags(config: pytest.Config) -> list[str]:
    """For the run's own `mailrig up`."""
    given = option(config, "listen")
    try:
        parts = urlsplit(f"//{given}")
        host, port = parts.hostname, parts.port
        if parts.netloc != given or given.isdecimal():
            raise ValueError
    except ValueError:
        raise ConfigurationError(
            f"mailrig_listen must look like 0.0.0.0, 0.0.0.0:1025 or :1025, not {given!r}."
        ) from None
    free = ["http", "metrics", *(name for name in _FOR_FETCHING if option(config, name))]
    return [
        f"--host={host or '127.0.0.1'}",
        f"--smtp-port={port or 0}",
        *(f"--{name}-port=0" for name in free),
    ]
