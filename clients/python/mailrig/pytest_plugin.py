"""The pytest plugin. Every pytest run loads it, so it imports and starts nothing until a fixture is used."""

from __future__ import annotations

import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest

import mailrig

_FOLDER = pytest.StashKey[Path]()
_HOST_HELP = "SMTP host of the instance at MAILRIG_URL (default: the one that it names)"
_PORT_HELP = "SMTP port of the instance at MAILRIG_URL (default: the one that it names)"
_LISTEN_HELP = "address and SMTP port of the run's own instance (default: 127.0.0.1, on a free port)"
_STARTTLS_HELP = "the run's own instance offers STARTTLS, with a self-signed certificate"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("mailrig")
    group.addoption("--mailrig-smtp-host", metavar="HOST", help=_HOST_HELP)
    group.addoption("--mailrig-smtp-port", metavar="PORT", type=int, help=_PORT_HELP)
    group.addoption("--mailrig-listen", metavar="HOST[:PORT]", help=_LISTEN_HELP)
    group.addoption("--mailrig-starttls", action="store_true", help=_STARTTLS_HELP)
    parser.addini("mailrig_smtp_host", _HOST_HELP)
    parser.addini("mailrig_smtp_port", _PORT_HELP)
    parser.addini("mailrig_listen", _LISTEN_HELP)
    parser.addini("mailrig_starttls", _STARTTLS_HELP, type="bool", default=False)
    for name in ("imap", "pop3"):
        meaning = f"the run's own instance serves {name.upper()}, on mailrig_server.{name}_port"
        group.addoption(f"--mailrig-{name}", action="store_true", help=meaning)
        parser.addini(f"mailrig_{name}", meaning, type="bool", default=False)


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
    from mailrig._choosing import given_server

    try:
        return given_server(pytestconfig) if os.environ.get("MAILRIG_URL") else _own_server(pytestconfig)
    except mailrig.MailrigError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


@pytest.fixture(scope="session")
def mailrig_client(mailrig_server: mailrig.Server) -> Iterator[mailrig.Client]:
    """A client of `mailrig_server`."""
    with mailrig.Client(mailrig_server.url, mailrig_server.api_key) as client:
        yield client


@pytest.fixture
def _mailrig_mailbox(
    mailrig_client: mailrig.Client, request: pytest.FixtureRequest
) -> Iterator[mailrig.Mailbox]:
    """Apart from `mailbox`, since a project may have a fixture of its own by that name."""
    with _fresh(mailrig_client, request) as fresh:
        yield fresh


@pytest.fixture
def mailbox(_mailrig_mailbox: mailrig.Mailbox) -> mailrig.Mailbox:
    """A fresh mailbox, labelled with the test's name. Its cleanup is scheduled after the test."""
    return _mailrig_mailbox


@pytest.fixture
def new_mail(mailrig_client: mailrig.Client) -> mailrig.AllMail:
    """The mail that comes during this test, to any address: `new_mail.wait(to="bob@example.com")`."""
    return mailrig_client.new_mail()


@pytest.fixture
def mailrig_django(
    mailrig_server: mailrig.Server, _mailrig_mailbox: mailrig.Mailbox, request: pytest.FixtureRequest
) -> Iterator[mailrig.Mailbox]:
    """This test's mailbox, which gets all that Django sends during the test, to whatever address."""
    from mailrig._django import sending_to

    with sending_to(mailrig_server, _mailrig_mailbox.id, request):
        yield _mailrig_mailbox


@pytest.fixture
def mailrig_vendors(mailrig_server: mailrig.Server, monkeypatch: pytest.MonkeyPatch) -> dict[str, str]:
    """The variables that point the SDKs of Resend and SES at `mailrig_server`. They are set for this test."""
    from mailrig._vendors import vendor_variables

    variables = vendor_variables(mailrig_server.url)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    # Resend's SDK reads its variable when it is imported.
    if hasattr(resend := sys.modules.get("resend"), "api_url"):
        monkeypatch.setattr(resend, "api_url", variables["RESEND_API_URL"])
    return variables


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


def _own_server(config: pytest.Config) -> mailrig.Server:
    from mailrig._choosing import listening_flags, option
    from mailrig._embedded import start_or_join

    folder, owner = getattr(config, "workerinput", {}).get("mailrig") or (_own_folder(config), os.getpid())
    return start_or_join(Path(folder), owner, listening_flags(config), option(config, "starttls"))


def _own_folder(config: pytest.Config) -> Path:
    """Only a name, until an instance is started there."""
    name = f"mailrig-pytest-{os.urandom(8).hex()}"
    return config.stash.setdefault(_FOLDER, Path(tempfile.gettempdir(), name))
