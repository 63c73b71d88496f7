import email
import email.policy
import threading
from concurrent.futures import ThreadPoolExecutor

import dkim
import pytest

from mailrig_mail.authentication.signing import public_record
from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.reports import bounce
from tests.harness.waiting import until


def is_signed_by(up, message):
    key = up.with_commands(lambda commands: commands.dkim_keys.of_instance())
    records = {f"{key.record_name}.".encode(): public_record(key.private_pem).encode()}
    return dkim.verify(message, dnsfunc=lambda name, timeout: records.get(name))


def test_a_send_leaves_signed_and_without_its_bcc(outbound, relay, api, hooks, someone):
    to, cc, bcc = someone(), someone("example.org"), someone("bücher.example")

    sent = api.send_email(to, cc=cc, bcc=bcc, subject="Grüße", text=".\nline\rend ")

    taken = relay.wait_for(to)
    assert taken.recipients == [to, cc, bcc.replace("bücher", "xn--bcher-kva")]
    assert taken.login == ("mailrig", "p@ss word")
    assert taken.sender.startswith("bounce-")
    assert len(taken.sender.partition("@")[0]) <= 64
    assert bcc.partition("@")[0].encode() not in taken.message
    assert is_signed_by(outbound, taken.message)
    assert api.settled(sent["emailId"])["status"] == "sent"
    assert Mailbox(api, sent["mailbox"]).subjects(status="sent") == ["Grüße"]
    assert len(hooks.wait_for("email.sent", 3)) == api.usage()["day"]["sent"] == 3
    assert "p@ss" not in outbound.output()


def test_an_upload_leaves_with_from_and_to_replaced_and_its_body_untouched(outbound, relay, api, someone):
    to = someone()
    saved = letter(
        From="Zoë <zoe@example.org>", To="old@example.org", Bcc="old-bcc@example.org", text="Grüße\n"
    )

    sent = ok(api.upload(b"\xef\xbb\xbf" + saved.replace(b"\r\n", b"\n"), to=to))

    taken = relay.wait_for(to)
    parsed = email.message_from_bytes(taken.message, policy=email.policy.default)
    assert taken.recipients == [to]
    assert (parsed["From"], parsed["To"], parsed["Bcc"]) == (f"Zoë <{sent['from']}>", to, None)
    assert parsed["Date"] and parsed["Message-ID"]  # noqa: PT018
    assert taken.message.partition(b"\r\n\r\n")[2] == saved.partition(b"\r\n\r\n")[2]
    assert is_signed_by(outbound, taken.message)


def test_an_upload_with_long_lines_is_encoded_anew_and_then_signed(outbound, relay, api, someone):
    to, html = someone(), "<p>Grüße</p>" * 300 + "\r\n"
    saved = (
        f"DKIM-Signature: v=1; d=example.org\r\nFrom: zoe@example.org\r\nTo: {to}\r\n"
        f"Subject:{' word' * 300}\r\nContent-Type: text/html; charset=utf-8\r\n\r\n{html}"
    ).encode()

    sent = ok(api.upload(saved))

    taken = relay.wait_for(to).message
    parsed = email.message_from_bytes(taken, policy=email.policy.default)
    assert max(map(len, taken.split(b"\r\n"))) <= 998
    assert (parsed["Subject"], parsed.get_content()) == (" ".join(["word"] * 300), html)
    assert (len(parsed.get_all("DKIM-Signature")), parsed["MIME-Version"]) == (1, "1.0")
    assert is_signed_by(outbound, taken)
    assert api.raw(sent["emailId"]) == saved


def test_with_a_mailbox_and_an_outside_recipient_the_id_stays_with_the_sender(relay, api, mailbox, someone):
    sent = api.send_email([mailbox.address(), to := someone()])

    assert api.settled(sent["emailId"]).items() >= {"status": "sent", "mailbox": sent["mailbox"]}.items()
    assert mailbox.wait()["emailId"] != sent["emailId"]
    assert relay.wait_for(to).recipients == [to]
    assert api.usage()["day"]["sent"] == 1


def test_each_recipient_is_retried_alone_and_has_its_own_outcome(relay, api, hooks, someone):
    served, later, dead, never = (someone() for _ in range(4))
    relay.at_rcpt[later] = ["450 4.2.0 Greylisted"]
    relay.at_rcpt[dead] = ["550 5.1.1 No such user"]
    relay.at_rcpt[never] = ["451 4.3.0 Try later"] * 3

    sent = api.send_email([served, later, dead, never])

    for event, count in (("email.sent", 2), ("email.bounced", 1), ("email.failed", 1)):
        hooks.wait_for(event, count)
    assert [relay.asked.count(each) for each in (served, later, dead, never)] == [1, 2, 1, 3]
    assert (len(relay.to(served)), len(relay.to(later))) == (1, 1)
    assert api.status(sent["emailId"])["status"] == "sent"
    assert api.suppressed() == [dead]
    assert api.usage()["day"]["sent"] == 3


@pytest.mark.parametrize(
    ("stage", "reply", "event", "is_suppressed"),
    [
        ("at_rcpt", "550 5.1.1 User unknown", "email.bounced", True),
        ("at_rcpt", "552 5.2.2 Mailbox full", "email.bounced", False),
        ("at_rcpt", "554 5.7.1 Client host rejected: Access denied", "email.failed", False),
        ("at_data", "550 The from address does not match a verified Sender Identity", "email.failed", False),
        ("at_rcpt", "554 5.7.1 Relay access denied", "email.failed", False),
        ("at_rcpt", "530 5.7.0 Authentication required", "email.failed", False),
    ],
)
def test_a_permanent_refusal_suppresses_only_a_dead_address_and_only_a_bounce_uses_quota(
    relay, api, hooks, someone, stage, reply, event, is_suppressed
):
    getattr(relay, stage)[to := someone()] = [reply]

    status = api.settled(api.send_email(to)["emailId"])

    assert (status["status"], status["reason"]) == ("failed", reply)
    assert hooks.wait_for(event)
    assert api.suppressed() == [to] * is_suppressed
    assert api.usage()["reputation"]["month"]["bounces"] == is_suppressed
    assert api.usage()["day"]["sent"] == (event == "email.bounced")


def test_a_refusal_of_our_account_that_comes_back_later_is_no_bounce(outbound, relay, api, hooks, someone):
    email_id = api.settled(api.send_email(to := someone())["emailId"])["emailId"]
    status = "5.1.8\r\nDiagnostic-Code: smtp; 550 5.1.8 Access denied, bad outbound sender"

    outbound.deliver([relay.wait_for(to).sender], bounce(to, status), sender="")

    assert hooks.wait_for("email.failed")
    assert (api.status(email_id)["status"], api.suppressed()) == ("failed", [])


def test_composed_uploaded_and_released_mail_is_converted_for_a_relay_of_seven_bits(
    outbound, relay, api, hooks, mailbox, someone, monkeypatch
):
    composed, uploaded, released, international = someone(), someone(), someone(), f"ë{someone()}"
    # Large enough to be converted in a worker process.
    text = "Ä\r\n" * 40_000
    saved = f"From: a@example.org\r\nSubject: Grüße\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n{text}"
    caught = mailbox.receive(saved.encode())["emailId"]
    monkeypatch.setattr(relay, "lacks", ("8BITMIME", "SMTPUTF8"))
    relay.hang_up()

    try:
        api.send_email([composed, international], subject="Grüße", text=text)
        ok(api.upload(saved.encode(), to=uploaded))
        ok(api.post(f"/api/messages/{caught}/release", json={"to": [released]}))
        taken = [relay.wait_for(each).message for each in (composed, uploaded, released)]
        unable = api.settled(api.send_email(someone(), from_="zoë")["emailId"])
        hooks.wait_for("email.sent", 3)
        hooks.wait_for("email.failed", 2)
    finally:
        relay.hang_up()

    for message in taken:
        parsed = email.message_from_bytes(message, policy=email.policy.default)
        assert (message.isascii(), parsed["Subject"], parsed.get_content()) == (True, "Grüße", text)
        assert is_signed_by(outbound, message)
    assert "does not offer SMTPUTF8, which the From header needs" in unable["reason"]
    assert (international in relay.asked, api.suppressed(), api.usage()["day"]["sent"]) == (False, [], 3)


def test_a_refused_login_is_our_failure_and_costs_the_org_nothing(relay, api, hooks, someone, monkeypatch):
    monkeypatch.setattr(relay, "password", "changed")
    relay.hang_up()

    status = api.settled(api.send_email(someone())["emailId"])

    assert status["status"] == "failed"
    assert "535" in status["reason"]
    assert "MAILRIG_RELAY_URL" in status["reason"]
    assert hooks.wait_for("email.failed")
    assert (api.suppressed(), api.usage()["day"]["sent"]) == ([], 0)


def test_a_connection_is_reused_and_a_dead_one_costs_no_attempt(relay, api, someone):
    def send():
        relay.at_rcpt[to := someone()] = ["450 4.2.0 Later"] * 2
        assert api.settled(api.send_email(to)["emailId"])["status"] == "sent"
        return relay.wait_for(to).client_port

    first, second = send(), send()
    relay.hang_up()

    assert first == second != send()


def test_a_slow_destination_holds_up_no_other_and_no_internal_mail(relay, api, mailbox, someone):
    gate, slow = threading.Event(), [someone("slow.example") for _ in range(45)]
    for each in slow:
        relay.at_rcpt[each] = [gate]
        api.send_email(each)

    try:
        assert api.settled(api.send_email(someone())["emailId"])["status"] == "sent"
        assert api.settled(api.send_email(mailbox.address())["emailId"])["status"] == "received"
        assert not any(map(relay.to, slow))
    finally:
        gate.set()

    until(lambda: all(map(relay.to, slow)), "the slow mail")
    assert {len(relay.to(each)) for each in slow} == {1}


@pytest.mark.parametrize(
    ("name", "status", "event"),
    [
        ("delivered", "sent", "email.sent"),
        ("bounced", "failed", "email.bounced"),
        ("Complained+label", "sent", "email.complained"),
        ("suppressed", "failed", "email.suppressed"),
    ],
)
def test_a_simulated_address_gives_its_outcome_and_touches_nothing(relay, api, hooks, name, status, event):
    before = api.usage()

    for count in (1, 2):
        assert api.settled(api.send_email(f"{name}@mailrig.test")["emailId"])["status"] == status
        hooks.wait_for(event, count)

    assert hooks.events() == [event] * 2
    assert (api.usage(), api.suppressed()) == (before, [])
    assert f"{name}@mailrig.test" not in relay.asked


def test_a_simulated_address_mixes_with_no_real_one_and_yields_to_a_mailbox(api, mailbox, someone):
    for real in (someone(), mailbox.address()):
        send = {"to": "delivered@mailrig.test", "cc": real, "subject": ""}
        assert "cannot be mixed" in refused(api.post("/api/send", json=send), 400)

    assert api.settled(api.send_email(mailbox.address("bounced"))["emailId"])["status"] == "received"


def test_concurrent_repeats_of_an_idempotency_key_send_once(start, outbound, relay, api, someone):
    apis = [api, start(Run(outbound, "gateway")).api(api.key)]
    send, headers = {"to": someone(), "subject": "Once"}, {"Idempotency-Key": "order 1.*"}

    with ThreadPoolExecutor(12) as pool:
        replies = list(
            pool.map(lambda n: ok(apis[n % 2].post("/api/send", json=send, headers=headers)), range(12))
        )

    assert replies == [replies[0]] * 12
    api.settled(replies[0]["emailId"])
    assert ok(api.post("/api/send", json=send, headers=headers)) == replies[0]
    assert (
        len(relay.to(send["to"]))
        == len(ok(api.get("/api/mailboxes"))["mailboxes"])
        == api.usage()["day"]["sent"]
        == 1
    )
    assert "different send" in refused(
        api.post("/api/send", json=send | {"text": "Other"}, headers=headers), 409
    )
    assert ok(outbound.new_org().post("/api/send", json=send, headers=headers)) != replies[0]


def test_a_refused_send_leaves_its_idempotency_key_free(api, mailbox):
    send, headers = {"to": mailbox.address(), "subject": ""}, {"Idempotency-Key": "k"}

    refused(api.post("/api/send", json=send | {"from": f"a+{'b' * 16}@mailrig.test"}, headers=headers), 400)

    assert ok(api.post("/api/send", json=send, headers=headers))
