"""The two ways out, each against real servers on loopback."""

import ssl
import threading

import pytest

from mailrig_contracts import clock, durations, ids
from mailrig_runtime.outside.dns import Dns
from mailrig_runtime.process.certificates import ensure_self_signed
from mailrig_runtime.settings import Settings
from mailrig_sender.direct import Direct
from tests.harness.sink import Sink
from tests.outbound.parcels import parcel, through_relay, verifies


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return ensure_self_signed(tmp_path_factory.mktemp("tls"), "sink.test")


@pytest.fixture(scope="module")
def tls(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate)
    return context


@pytest.fixture
def sink(tls):
    with Sink(starttls=tls) as sink:
        yield sink


@pytest.fixture
def domain():
    return f"{ids.random_token(8)}.example"


@pytest.fixture
def by_mx(dns, sink, domain):
    async def deliver(allow_private=True):
        route = Direct(
            Settings(mx_port=sink.port, mx_allow_private=allow_private), Dns(("127.0.0.1", dns.port))
        )
        return (await route.deliver(parcel([f"jo@{domain}"])))[f"jo@{domain}"]

    return deliver


async def by_relay(url, recipient="jo@example.com"):
    return (await through_relay(url, parcel([recipient])))[recipient]


async def test_mx_hosts_are_tried_in_order_of_preference_with_tls_where_it_is_offered(
    dns, sink, domain, by_mx
):
    dns.add(
        domain,
        "MX",
        f"30 last.{domain}.",
        f"20 working.{domain}.",
        f"10 closed.{domain}.",
        f"5 unknown.{domain}.",
    )
    for host, address in (("closed", "127.0.0.2"), ("working", "127.0.0.1"), ("last", "127.0.0.1")):
        dns.add(f"{host}.{domain}", "A", address)

    result = await by_mx()

    assert (result.kind, result.reply.host) == ("sent", f"working.{domain}")
    assert [each.is_tls for each in sink.taken] == [True]


async def test_without_an_mx_the_address_record_is_used_but_not_a_private_one(dns, sink, domain, by_mx):
    dns.add(domain, "A", "127.0.0.1")

    refused = await by_mx(allow_private=False)

    assert (refused.kind, sink.asked) == ("failed", [])
    assert "MAILRIG_MX_ALLOW_PRIVATE" in refused.reply.text
    assert (await by_mx()).kind == "sent"


@pytest.mark.parametrize(
    ("records", "kind", "said"),
    [
        ({}, "hard", "does not exist"),
        ({"MX": "0 .", "A": "127.0.0.1"}, "hard", "null MX"),
        ({"TXT": "no mail here"}, "hard", "no mail server"),
        ({"MX": "10 nowhere.example."}, "deferred", "no mail server"),
        (None, "deferred", "no answer"),
    ],
)
async def test_a_domain_that_takes_no_mail_bounces_and_dns_trouble_defers(
    dns, sink, domain, by_mx, records, kind, said
):
    for record in (records or {}).items():
        dns.add(domain, *record)
    if records is None:
        dns.fail(domain, "servfail")

    result = await by_mx()

    assert (result.kind, said in result.reply.text, sink.asked) == (kind, True, [])


@pytest.mark.parametrize(
    ("stage", "reply", "kind"),
    [
        ("at_rcpt", "550 No", "hard"),
        ("at_rcpt", "550 5.7.1 Blocked for spam", "refused"),
        ("at_rcpt", "554 5.7.1 Client host rejected: Access denied", "refused"),
        ("at_rcpt", "552 Too many recipients", "deferred"),
        ("at_data", "554 Message refused", "refused"),
        ("at_data", "554 No such user", "hard"),
    ],
)
async def test_what_the_recipients_own_server_refuses_is_a_bounce(
    dns, sink, domain, by_mx, stage, reply, kind
):
    dns.add(domain, "A", "127.0.0.1")
    getattr(sink, stage)[f"jo@{domain}"] = [reply]

    assert (await by_mx()).kind == kind


async def test_an_mx_gets_only_the_form_that_it_offers_under_a_signature_of_date_and_id(dns, sink, domain):
    dns.add(domain, "A", "127.0.0.1")
    sink.lacks = ("8BITMIME", "SMTPUTF8")
    route = Direct(Settings(mx_port=sink.port, mx_allow_private=True), Dns(("127.0.0.1", dns.port)))
    saved = "From: a@mailrig.test\r\nSubject: Grüße\r\n\r\nGrüße\r\n".encode()

    results = await route.deliver(parcel([f"jo@{domain}", f"zoë@{domain}"], saved, is_relayed=False))

    assert [results[f"{each}@{domain}"].kind for each in ("jo", "zoë")] == ["sent", "failed"]
    (taken,) = sink.taken
    assert taken.message.isascii()
    assert verifies(taken.message)
    for name in (b"Date", b"Message-ID"):
        assert not verifies(taken.message.replace(b"\n%b: " % name, b"\n%b: x" % name))


def test_the_default_timeouts_and_retries_are_those_of_rfc_5321():
    settings = Settings()
    span = sum(settings.send_retries) * clock.SECOND

    assert min(settings.send_timeout, settings.smtp_idle_seconds) >= 5 * 60
    assert 4 * clock.DAY <= span <= 5 * clock.DAY
    # Or else the quota of a send that is given up could come back to a month that has been summed up.
    assert span < durations.to_millis(settings.compact_after)


async def test_a_server_that_does_not_answer_defers(sink):
    sink.at_rcpt["jo@example.com"] = [gate := threading.Event()]

    try:
        url = f"smtp://127.0.0.1:{sink.port}?starttls=false"
        results = await through_relay(url, parcel(["jo@example.com"]), send_timeout=0.2)
    finally:
        gate.set()

    assert (results["jo@example.com"].kind, sink.taken) == ("deferred", [])


@pytest.mark.parametrize(("scheme", "mode"), [("smtp", "starttls"), ("smtps", "tls")])
async def test_a_relay_gets_the_password_only_over_tls_that_verifies(
    tls, certificate, monkeypatch, scheme, mode
):
    with Sink(password="secret", **{mode: tls}) as sink:
        url = f"{scheme}://user:secret@localhost:{sink.port}"

        untrusted = await by_relay(url)
        assert (untrusted.kind, sink.taken) == ("failed", [])
        assert "certificate" in untrusted.reply.text
        assert (await by_relay(f"{url}?verify=false")).kind == "sent"
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
        assert (await by_relay(url, "zoë@example.com")).kind == "sent"

    assert [(each.is_tls, each.login) for each in sink.taken] == [(True, ("user", "secret"))] * 2


async def test_a_relay_that_is_down_defers(sink):
    assert (await by_relay(f"smtp://127.0.0.2:{sink.port}")).kind == "deferred"
