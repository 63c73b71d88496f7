from concurrent.futures import ThreadPoolExecutor

import pytest

from mailrig_contracts import ids
from mailrig_mail.authentication import signing
from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.waiting import until

KEY = signing.new_key()
CLAIM = b"Authentication-Results: mx.example.com; spf=pass; dkim=fail; dmarc=pass\r\n"


@pytest.fixture
def domain(dns):
    domain = f"{ids.random_token(8)}-shop.example"
    dns.add(domain, "TXT", "v=spf1 ip4:127.0.0.0/8 -all")
    dns.add(f"one._domainkey.{domain}", "TXT", signing.public_record(KEY))
    dns.add(f"_dmarc.{domain}", "TXT", "v=DMARC1; p=reject")
    return domain


def signed(domain):
    return signing.sign(letter(From=f"app@{domain}"), domain, "one", KEY)


def verdicts(server, mailbox, message, sender):
    server.deliver([mailbox.address()], message, sender)
    email_id = mailbox.messages()[0]["emailId"]
    status, content = (
        [answer[f"{check}Result"] for check in ("spf", "dkim", "dmarc")]
        for answer in (mailbox.api.status(email_id), mailbox.api.content(email_id))
    )
    assert status == content
    return status


def test_signed_mail_passes_and_altered_mail_from_elsewhere_fails(rig, mailbox, domain):
    altered = signed(domain).replace(b"Hi", b"Ho")

    assert verdicts(rig, mailbox, signed(domain), f"bounces@{domain}") == ["pass", "pass", "pass"]
    assert verdicts(rig, mailbox, altered, "someone@elsewhere.example") == ["none", "fail", "fail"]


def test_unsigned_mail_from_a_private_address_costs_no_query_whatever_it_claims(rig, dns, mailbox, domain):
    message = CLAIM + letter(From=f"app@{domain}")

    assert verdicts(rig, mailbox, message, f"app@{domain}") == ["none", "none", "none"]
    assert not [name for name, _ in dns.queries if name.endswith(domain)]


def test_a_configured_upstreams_header_is_believed(start, rig, mailbox):
    ingest = start(Run(rig, "ingest", trusted_upstreams="192.0.2.1, 127.0.0.0/8"))

    assert verdicts(ingest, mailbox, CLAIM + letter(), "app@example.com") == ["pass", "fail", "pass"]


def test_dns_that_does_not_answer_gives_temperror_and_holds_up_no_other_mail(rig, dns, api, mailbox, domain):
    for name in (domain, f"one._domainkey.{domain}", f"_dmarc.{domain}"):
        dns.fail(name)

    with ThreadPoolExecutor() as pool:
        slow = pool.submit(verdicts, rig, mailbox, signed(domain), f"app@{domain}")
        until(lambda: (domain, "TXT") in dns.queries)
        assert api.new_mailbox().receive(letter("quick"))["subject"] == "quick"
        assert mailbox.messages() == []

    assert slow.result() == ["temperror"] * 3
