import imaplib
import poplib
import ssl
from contextlib import ExitStack, closing

import pytest

from mailrig_runtime.process.certificates import ensure_self_signed
from tests.harness.imap import Imap
from tests.harness.processes import Run
from tests.harness.waiting import PATIENCE


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    return ensure_self_signed(tmp_path_factory.mktemp("tls"), "mailrig.test")


@pytest.fixture
def trusting(certificate):
    return ssl.create_default_context(cafile=certificate[0])


@pytest.fixture(scope="session")
def gateway(processes, rig, certificate):
    """A second replica, so that all which the tests do over HTTP and SMTP comes to it from elsewhere."""
    ports = {f"{name}_port": 0 for name in ("imap", "imaps", "pop3", "pop3s")}
    files = {"smtp_tls_cert": certificate[0], "smtp_tls_key": certificate[1]}
    return processes.start(Run(rig, "gateway", **ports, **files))


@pytest.fixture
def connect(gateway, api, mailbox):
    """Gives a raw connection that has logged in and selected, unless told otherwise."""

    def connect(user=mailbox.id, key=api.key, then="SELECT INBOX", server=gateway):
        client = stack.enter_context(Imap(server.port("imap")))
        if user:
            client.ok(f'LOGIN "{user}" "{key}"')
        if user and then:
            client.selected = client.ok(then)
        return client

    with ExitStack() as stack:
        yield connect


@pytest.fixture
def imap(gateway, api, mailbox):
    with imaplib.IMAP4("localhost", gateway.port("imap"), timeout=PATIENCE) as client:
        client.login(mailbox.id, api.key)
        yield client


@pytest.fixture
def pop(gateway, api, mailbox):
    def connect(user=mailbox.id, key=api.key, server=gateway):
        client = stack.enter_context(closing(poplib.POP3("localhost", server.port("pop3"), PATIENCE)))
        if user:
            client.user(user)
            client.pass_(key)
        return client

    with ExitStack() as stack:
        yield connect
