"""A real Postfix as the relay, set up in each of the ways that refuse or limit its client."""

import email
import email.policy

import pytest

from tests.harness.postfix import Postfix
from tests.outbound.parcels import SENDER, parcel, through_relay, verifies

KNOWN = "known@postfix.test"
REFUSING = {
    "Client host rejected": {"smtpd_client_restrictions": "reject"},
    "554 5.7.1 <unknown": {"smtpd_client_restrictions": "reject", "smtpd_delay_reject": "no"},
    "Helo command rejected": {"smtpd_helo_restrictions": "reject"},
    "Sender address rejected": {"smtpd_sender_restrictions": "reject"},
    "Recipient address rejected: Access denied": {"smtpd_recipient_restrictions": "reject"},
    "Data command rejected": {"smtpd_data_restrictions": "reject"},
    "End-of-data rejected": {"smtpd_end_of_data_restrictions": "reject"},
}


@pytest.fixture(scope="module")
def postfix():
    variants = {
        "closed": {"mynetworks": "127.0.0.2/32", "smtpd_relay_restrictions": "reject_unauth_destination"},
        "narrow": {"smtpd_recipient_limit": 2, "smtpd_reject_unlisted_recipient": "yes"},
        "old": {"smtpd_discard_ehlo_keywords": "8bitmime, smtputf8"},
    }
    with Postfix(**REFUSING, **variants).start() as postfix:
        yield postfix


async def through(postfix, variant, sent):
    return await through_relay(f"smtp://127.0.0.1:{postfix.ports[variant]}", sent)


@pytest.mark.parametrize("said", REFUSING)
async def test_whichever_step_it_refuses_us_at_the_send_fails_and_does_not_bounce(postfix, said):
    result = (await through(postfix, said, parcel([KNOWN])))[KNOWN]

    assert (result.kind, said in result.reply.text) == ("failed", True), result


async def test_it_refuses_to_relay_for_us(postfix):
    (result,) = (await through(postfix, "closed", parcel(["jo@example.com"]))).values()

    assert (result.kind, "Relay access denied" in result.reply.text) == ("failed", True)


async def test_its_limit_on_recipients_costs_no_attempt_and_an_unknown_one_bounces(postfix):
    recipients = [f"known+{number}@postfix.test" for number in range(5)]

    results = await through(postfix, "narrow", parcel([*recipients, "unknown@postfix.test"]))

    assert [results[each].kind for each in recipients] == ["sent"] * 5
    assert results["unknown@postfix.test"].kind == "hard"


async def test_without_its_extensions_it_gets_ascii_that_reads_the_same(postfix):
    saved = f"From: {SENDER}\r\nSubject: Grüße\r\nContent-Type: text/plain; charset=utf-8\r\n\r\nÄ\r\n"

    await through(postfix, "old", parcel(["known+old@postfix.test"], saved.encode()))

    delivered = postfix.delivered(b"known+old@")
    parsed = email.message_from_bytes(delivered, policy=email.policy.default)
    assert (delivered.isascii(), parsed["Subject"], parsed.get_content().strip()) == (True, "Grüße", "Ä")
    assert verifies(delivered)
