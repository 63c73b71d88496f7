"""Mailpit and mailrig side by side, so that the same mail goes to both and their answers are compared."""

import pytest

from tests.adoption.mailpit.comparing import (
    MESSAGES,
    Pair,
)
from tests.adoption.mailpit.mails import MAILS
from tests.harness.mailpit import Pit, mailpit
from tests.harness.processes import Run


@pytest.fixture(scope="module")
def gateway(outbound, start_for_module):
    return start_for_module(Run(outbound, "gateway", link_check_allow_private=True))


@pytest.fixture(scope="module")
def servers(outbound, gateway, relay):
    to_relay = {"MP_SMTP_RELAY_HOST": "127.0.0.1", "MP_SMTP_RELAY_PORT": str(relay.port)}
    with (
        outbound.new_org() as api,
        Pit.of(api.new_mailbox(), gateway) as ours,
        mailpit("--allow-internal-http-requests", login=ours.login, **to_relay) as theirs,
    ):
        yield theirs, ours


@pytest.fixture
def empty(servers):
    (pair := Pair(*servers)).same("DELETE", MESSAGES)
    pair.same("PUT", "/api/v1/chaos", {})
    return pair


@pytest.fixture
def pair(empty):
    for name, (message, recipients) in MAILS.items():
        empty.deliver(name, message, recipients)
    return empty
