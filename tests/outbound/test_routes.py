"""The two ways out, each against real servers on loopback."""

import ssl

import pytest

from mailrig_contracts import ids
from mailrig_runtime.outside.dns import Dns
from mailrig_runtime.process.certificates import ensure_self_signed
from mailrig_runtime.settings import Settings
from mailrig_sender.direct import Direct
from mailrig_sender.relay import Relay
from mailrig_sender.transaction import Parcel
from tests.harness.mail import letter
from tests.harness.sink import Sink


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
        return (await route.deliver(Parcel("a@mailrig.test", [f"jo@{domain}"], letter())))[f"jo@{domain}"]

    return deliver


async def by_relay(url, recipient="jo@example.com"):
    route = Relay(url, Settings())
    try:
        return (await route.deliver(Parcel("a@mailrig.test", [recipient], letter())))[recipient]
    finally:
        route.close()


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
