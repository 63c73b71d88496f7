"""The pytest plugin. Every pytest run loads it, so it imports and starts nothing until a fixture is used."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest

import mailrig

_FOLDER = pytest.StashKey[Path]()
_HOST_HELP = "SMTP host of the instance at MAILRIG_URL (default: that URL's host)"
_PORT_HELP = "SMTP port of the instance at MAILRIG_URL (default: 1025)"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("mailrig")
    group.addoption("--mailrig-smtp-host", metavar="HOST", help=_HOST_HELP)
    group.addoption("--mailrig-smtp-port", metavar="PORT", type=int, help=_PORT_HELP)
    parser.addini("mailrig_smtp_host", _HOST_HELP)
    parser.addini("mailrig_smtp_port", _PORT_HELP)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:
    """Tells each xdist worker on this machine where the run's one instance will be, if any needs it."""
    if node.gateway.spec.popen:
        node.workerinput["mailrig"] = (str(_own_folder(node.config)), os.getpid())


def pytest_unconfigure(config: pytest.Config) -> None:
    if (folder := config.stash.get(_FOLDER, None)) and folder.exists():
        from mailrig._embedded import stop

        stop(folder)


@pytest.fixture(scope="session")
def mailrig_server(pytestconfig: pytest.Config) -> mailrig.Server:
    """The instance at MAILRIG_URL, or else one that is started for this run."""
    try:
        return _given_server(pytestconfig) if os.environ.get("MAILRIG_URL") else _own_server(pytestconfig)
    except mailrig.MailrigError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


@pytest.fixture(scope="session")
def mailrig_client(mailrig_server: mailrig.Server) -> Iterator[mailrig.Client]:
    """A client of `mailrig_server`."""
    with mailrig.Client(mailrig_server.url, mailrig_server.api_key) as client:
        yield client


@pytest.fixture
def mailbox(mailrig_client: mailrig.Client, request: pytest.FixtureRequest) -> Iterator[mailrig.Mailbox]:
    """A fresh mailbox, labelled with the test's name. Its cleanup is scheduled after the test."""
    with _fresh(mailrig_client, request) as fresh:
        yield fresh


@pytest.fixture
def async_mailbox(
    mailrig_server: mailrig.Server, mailrig_client: mailrig.Client, request: pytest.FixtureRequest
) -> Iterator[mailrig.AsyncMailbox]:
    """Like `mailbox`, with coroutine methods. It works in whichever event loop the test runs."""
    from mailrig._clients import LooplessClient

    with _fresh(mailrig_client, request) as fresh:
        yield LooplessClient(mailrig_server.url, mailrig_server.api_key)._mailbox(fresh.id, fresh.domain)


@contextmanager
def _fresh(client: mailrig.Client, request: pytest.FixtureRequest) -> Iterator[mailrig.Mailbox]:
    fresh = client.create_mailbox(request.node.nodeid[-200:])
    yield fresh
    try:
        fresh.schedule_cleanup()
    except mailrig.MailrigError as error:
        # Not `warnings.warn`, which `-W error` would turn into a failure.
        logging.getLogger("mailrig").warning("The cleanup of %s is not scheduled: %s", fresh.id, error)


def _given_server(config: pytest.Config) -> mailrig.Server:
    from mailrig._locating import locate

    target = locate(None, None, None)
    host = config.getoption("mailrig_smtp_host") or config.getini("mailrig_smtp_host") or target.host
    port = str(config.getoption("mailrig_smtp_port") or config.getini("mailrig_smtp_port") or 1025)
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise mailrig.ConfigurationError(f"mailrig_smtp_port must be a port number, not {port!r}.")
    return mailrig.Server(url=target.url, api_key=target.api_key, smtp_host=host, smtp_port=int(port))


def _own_server(config: pytest.Config) -> mailrig.Server:
    from mailrig._embedded import start_or_join

    folder, owner = getattr(config, "workerinput", {}).get("mailrig") or (_own_folder(config), os.getpid())
    return start_or_join(Path(folder), owner)


def _own_folder(config: pytest.Config) -> Path:
    """Only a name, until an instance is started there."""
    name = f"mailrig-pytest-{os.urandom(8).hex()}"
    return config.stash.setdefault(_FOLDER, Path(tempfile.gettempdir(), name))
