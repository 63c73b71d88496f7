import logging

import pytest

from mailrig_mail.authentication.signing import public_record
from mailrig_mail.authentication.verdicts import authenticate
from mailrig_runtime.outside.dns import Dns
from tests.authentication.mails import KEY, PUBLIC_IP, inline
from tests.harness.dns import DnsServer


@pytest.fixture
def zone():
    with DnsServer() as server:
        yield server


@pytest.fixture
def resolver(zone):
    return Dns(("127.0.0.1", zone.port), seconds=30)


@pytest.fixture
def publish_key(zone):
    return lambda domain="example.test": zone.add(f"s1._domainkey.{domain}", "TXT", public_record(KEY))


@pytest.fixture
def check(resolver):
    usual = {"ip": PUBLIC_IP, "helo": "mx.example.test", "sender": "app@example.test", "seconds": 60}
    return lambda raw, **how: authenticate(raw, **{**usual, "resolver": resolver, "offload": inline, **how})


@pytest.fixture(autouse=True)
def no_check_crashes(caplog):
    """A crash is logged and reads as `temperror`, which must not hide it."""
    yield
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
