"""What a relay's refusals mean. The replies follow those of the servers named, and are model-labelled."""

import pytest

from tests.harness.sink import Sink
from tests.outbound.parcels import parcel, through_relay

JO = "jo@example.com"
ABOUT_US = [
    # Amazon SES
    "554 Message rejected: Email address is not verified. The following identities failed the check: a@b.c",
    "554 Access denied: User `arn:aws:iam::1:user/x' is not authorized to perform `ses:SendRawEmail'",
    "554 Message rejected: Sending paused for this account",
    # Gmail
    "550 5.4.5 Daily user sending limit exceeded",
    "550 5.7.0 Mail relay denied [192.0.2.1]. Invalid credentials for relay for one of the domains",
    "550 5.7.1 Daily SMTP relay limit exceeded for user",
    # Microsoft 365
    "554 5.2.252 SendAsDenied; a@b.c not allowed to send as d@e.f",
    "550 5.7.60 SMTP; Client does not have permissions to send as this sender",
    "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
    "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException",
    "550 5.2.251 Sender throttled due to continuous mailbox full errors",
    "550 5.2.255 Sender throttled due to continuous invalid recipients errors",
    "550 5.1.8 Access denied, bad outbound sender",
    "550 5.7.64 TenantAttribution; Relay Access Denied",
    # SendGrid and Mailgun
    "550 The from address does not match a verified Sender Identity",
    "550 Unauthenticated senders not allowed",
    "550 Domain b.c is not allowed to send: Sandbox subdomains are for test purposes only",
    # Postfix, and policy servers behind it
    "553 5.7.1 <a@b.c>: Sender address rejected: not owned by user mailrig",
    "550 5.1.0 <a@b.c>: Sender address rejected: User unknown in virtual mailbox table",
    "554 5.7.1 <jo@example.com>: Recipient address rejected: Access denied",
    "554 5.7.1 <jo@example.com>: Recipient address rejected: You have exceeded your quota",
    "554 5.7.1 <jo@example.com>: Recipient address rejected: Policy Rejection- Quota Exceeded",
    "550 <jo@example.com>: Recipient address rejected: Sender is not same as SMTP authenticate username",
    # With a status that belongs to a recipient
    "550 5.1.1 From address not found",
    "553 5.1.2 Sorry, that domain isn't in my list of allowed rcpthosts",
    # Exim
    "550 relay not permitted",
    "550 Sender verify failed",
    "550 Administrative prohibition",
    "550 Domain b.c has exceeded the max emails per hour (200/200 (100%)) allowed",
    "550 Outgoing mail from a@b.c has been suspended",
    # Whatever does not point at the recipient
    "550 Account disabled",
    "550 User suspended",
    "550 No",
    "552 No",
    "554 Message refused",
]


@pytest.fixture(scope="module")
def sink():
    with Sink() as sink:
        yield sink


async def test_a_refusal_of_us_is_a_failure_at_any_step(sink):
    kinds = {}
    for reply in ABOUT_US:
        for replies in (sink.at_ehlo, sink.at_mail, sink.at_rcpt[JO], sink.at_data[JO]):
            replies.append(reply)
            result = (await through_relay(sink, parcel([JO])))[JO]
            kinds.setdefault(reply, set()).add(result.kind)
            assert reply in result.reply.text

    assert kinds == {reply: {"failed"} for reply in ABOUT_US}


@pytest.mark.parametrize(
    "reply",
    [
        "454 Throttling failure: Daily message quota exceeded",
        "451 Authentication failed: Maximum credits exceeded",
        "421 Domain b.c is not allowed to send: Sandbox subdomains are for test purposes only",
        "452 4.5.3 Too many recipients",
    ],
)
async def test_a_temporary_refusal_of_us_is_retried_at_any_step(sink, reply):
    for replies in (sink.at_ehlo, sink.at_mail, sink.at_rcpt[JO], sink.at_data[JO]):
        replies.append(reply)

        assert (await through_relay(sink, parcel([JO])))[JO].kind == "deferred"


@pytest.mark.parametrize(
    ("stage", "reply", "kind"),
    [
        ("at_rcpt", "550 5.1.1 The email account that you tried to reach does not exist", "hard"),
        ("at_rcpt", "550 5.2.1 The email account that you tried to reach is disabled", "hard"),
        ("at_rcpt", "550 5.1.10 RESOLVER.ADR.RecipientNotFound; Recipient not found", "hard"),
        ("at_rcpt", "550 5.4.1 Recipient address rejected: Access denied", "hard"),
        ("at_rcpt", "550 Unrouteable address", "hard"),
        ("at_rcpt", "550 No Such User Here", "hard"),
        ("at_rcpt", "550 Requested action not taken: mailbox unavailable", "hard"),
        ("at_rcpt", "552 5.2.2 Over quota", "refused"),
        ("at_rcpt", "550 Mailbox is full", "refused"),
        ("at_data", "550 5.1.1 User unknown", "hard"),
        ("at_data", "554 Transaction failed: Illegal address", "failed"),
    ],
)
async def test_only_a_refusal_that_points_at_the_recipient_is_a_bounce(sink, stage, reply, kind):
    getattr(sink, stage)[JO].append(reply)

    assert (await through_relay(sink, parcel([JO])))[JO].kind == kind


@pytest.mark.parametrize(
    ("limit", "count", "sizes"),
    [
        (("RCPT", 3, "452 4.5.3 Error: too many recipients"), 7, [3, 3, 1]),
        (("RCPT", 3, "552 Too many recipients"), 7, [3, 3, 1]),
        (("RCPT", 3, "550 5.5.3 No more"), 7, [3, 3, 1]),
        (("RCPT", 3, "552 No more"), 7, [3, 3, 1]),
        (("RCPT", 1, "451 4.3.0 Multiple destination domains per transaction is unsupported"), 2, [1, 1]),
        (("DATA", 50, "554 Transaction failed: Recipient count exceeds 50."), 100, [50, 50]),
        (("DATA", 50, "554 No"), 51, [50, 1]),
        (("DATA", 3, "552 5.5.3 Too many recipients"), 7, [3, 3, 1]),
    ],
)
async def test_those_who_do_not_fit_go_in_another_transaction_at_once(limit, count, sizes):
    recipients = [f"{number}@example.com" for number in range(count)]

    with Sink() as sink:
        sink.limit = limit
        results = await through_relay(sink, parcel(recipients))

    assert [results[each].kind for each in recipients] == ["sent"] * count
    assert [len(each.recipients) for each in sink.taken] == sizes
    assert [to for each in sink.taken for to in each.recipients] == recipients


async def test_a_later_transaction_that_fails_leaves_the_earlier_outcomes():
    with Sink() as sink:
        sink.limit = ("RCPT", 1, "452 Too many recipients")
        sink.at_rcpt["dead@example.com"] = ["550 5.1.1 No such user"]
        sink.at_data["cut@example.com"] = ["421 4.7.0 Closing"]
        names = ["first", "dead", "cut", "last"]
        results = await through_relay(sink, parcel([f"{name}@example.com" for name in names]))

    assert [results[f"{name}@example.com"].kind for name in names] == ["sent", "hard", "deferred", "deferred"]
