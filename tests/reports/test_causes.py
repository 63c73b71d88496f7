"""Why a recipient was refused. The table is model-labelled."""

import pytest

from mailrig_mail.reports.causes import cause_of, is_hard

REPLIES = {
    "unknown_recipient": [
        "550 5.1.1 <a@b>: User unknown",
        "550 5.1.1 Refused",
        "550 5.1.1 <a@b>: Recipient address rejected: User unknown in relay recipient table",
        "550 5.7.1 <a@b>... user unknown",
        "550 5.4.1 Recipient address rejected: Access denied. AS(201806281)",
        "550 5.5.0 Requested action not taken: mailbox unavailable",
        "556 5.1.10 Recipient address has null MX",
        "550 5.2.1 The email account that you tried to reach is disabled",
        "550-5.0.0 The email account that you tried to reach does\n550 5.0.0 not exist",
        "554 This account has been closed",
        "550 <spam@blocklist.example>: no such user, see https://example.net/policy",
        "Host or domain name not found",
        "550 Benutzer unbekannt",
        "550 #5.1.0 Address rejected.",
    ],
    "mailbox_full": [
        "552 5.2.2 Try later",
        "452 4.2.2 Over quota",
        "550 5.0.0 Mailbox is full",
        "552 Requested mail action aborted: exceeded storage allocation",
        "554 5.7.1 <unknown@example.org>: Recipient address rejected: quota exceeded",
    ],
    "policy": [
        "550 5.7.1 Refused",
        "550 5.7.1 Mailbox unavailable",
        "554 5.7.1 <a@b>: Recipient address rejected: Access denied",
        "554 Service unavailable; Client host [5.1.1.9] blocked using bl.example",
        "550 5.7.26 Unauthenticated email is not accepted; authentication required",
        "550 SPF check failed",
        "550 Invalid DKIM signature for this address",
        "552 Message size exceeds fixed limit",
        "552 5.3.4 No",
        "550 5.2.1 The user you are trying to contact is receiving mail at a rate that is too high",
        "553 5.1.8 Domain does not exist",
        "501 5.1.7 Bad syntax",
        "550 5.1.1 <a@b>: Sender address rejected: User unknown",
        "550 Sender verify failed",
        "550 Helo command rejected: Host not found",
        "550 Mailbox unavailable: your IP is blacklisted",
        "554 Virus found",
        "550 Daily sending quota exceeded",
        "550 Your IP address is unknown to us, poor reputation",
        "550 Invalid IP address",
        "550 SPF record for the domain not found",
        "550 Message rejected: invalid address in From header",
    ],
    "relay_denied": [
        "554 5.7.1 <a@b>: Relay access denied",
        "550 relay not permitted",
        "530 5.7.0 Authentication required",
        "530 5.7.0 Must issue a STARTTLS command first",
        "553 sorry, that domain isn't in my list of allowed rcpthosts (#5.7.1)",
        "550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain",
    ],
    "other": [
        "",
        "554 Transaction failed",
        "554 5.4.6 Too many hops",
        "550 Refused by 5.1.1.20",
        "550 Refused by 10.5.2.2",
        "554 Refused by Mailer 5.1.1",
        "554 Refused, version: 5.2.2",
        "550 <spam@full.example> no, says unknown-user.example, https://example.net/blocked",
        "451 Unknown error",
    ],
}


@pytest.mark.parametrize(("reply", "cause"), [(each, cause) for cause in REPLIES for each in REPLIES[cause]])
def test_a_reply_is_given_its_cause(reply, cause):
    assert cause_of(reply) == cause


@pytest.mark.parametrize("reply", ["554 No such user", "550 No", "551 No", "553 5.0.0 No", "No"])
def test_a_dead_address_or_a_plain_refusal_is_hard(reply):
    assert is_hard(reply)


@pytest.mark.parametrize(
    "reply",
    ["554 No", "550 5.4.6 Loop", "550 Spam", "550 Mailbox full", "550 Relaying denied", "450 No such user"],
)
def test_any_other_refusal_is_not_hard(reply):
    assert not is_hard(reply)
