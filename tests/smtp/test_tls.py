import smtplib
import ssl

import pytest

from mailrig_runtime.process.certificates import ensure_self_signed
from tests.harness.mail import letter
from tests.harness.processes import FREE_PORTS, Run, command
from tests.harness.waiting import until
from tests.harness.wire import Wire


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return ensure_self_signed(tmp_path_factory.mktemp("tls"), "mailrig.test")


@pytest.fixture(scope="module")
def ingest(start_for_module, rig, files):
    return start_for_module(Run(rig, "ingest", smtp_tls_cert=files[0], smtp_tls_key=files[1], smtps_port=0))


@pytest.fixture
def trusting(files):
    return ssl.create_default_context(cafile=files[0])


def test_starttls_then_a_login_then_a_large_message(ingest, trusting, api, mailbox):
    message = letter(text="line of text\n" * 200_000)

    with ingest.smtp() as client:
        client.starttls(context=trusting)
        client.login(mailbox.id, api.key)
        assert not client.has_extn("starttls")
        client.sendmail("app@example.com", ["customer@example.org"], message)

    assert api.raw(mailbox.messages()[0]["emailId"]) == message


def test_implicit_tls(ingest, trusting, api, mailbox):
    with smtplib.SMTP_SSL("localhost", ingest.smtps_port, "client.test", context=trusting) as client:
        client.login(mailbox.id, api.key)
        assert client.docmd("STARTTLS")[0] == 503
        client.sendmail("app@example.com", ["customer@example.org"], letter("inside TLS"))

    assert mailbox.subjects() == ["inside TLS"]


def test_nothing_said_in_the_clear_counts_after_starttls(ingest, trusting):
    with Wire(ingest.smtp_port) as wire:
        wire.say("EHLO client.test")
        assert wire.say("STARTTLS\r\nEHLO injected.test").startswith("220")
        wire.use(trusting.wrap_socket(wire.socket, server_hostname="localhost"))

        assert wire.say("MAIL FROM:<a@example.com>").startswith("503")


def test_a_client_that_distrusts_the_certificate_is_logged_and_harms_nobody(ingest, mailbox):
    with Wire(ingest.smtp_port) as wire:
        wire.say("STARTTLS")
        with pytest.raises(ssl.SSLCertVerificationError):
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).wrap_socket(wire.socket, server_hostname="localhost")

    until(lambda: "TLS handshake failed" in ingest.output())
    ingest.deliver([mailbox.address()], letter("in the clear"))
    assert mailbox.subjects() == ["in the clear"]


def test_a_self_signed_certificate_is_kept_until_the_domain_changes(tmp_path):
    made = [ensure_self_signed(tmp_path, domain)[0].read_bytes() for domain in ("a.test", "a.test", "b.test")]

    assert made[0] == made[1] != made[2]


def test_tls_that_cannot_work_stops_the_start_with_one_sentence(rig, files):
    without_key = command("run", "ingest", *FREE_PORTS, **rig.settings, smtp_tls_cert=files[0])
    without_certificate = command("run", "ingest", "--smtps-port=0")

    assert without_key.stderr.startswith("Cannot load MAILRIG_SMTP_TLS_CERT")
    assert "needs MAILRIG_SMTP_TLS_CERT" in without_certificate.stderr
