from tests.harness.api import ok, refused
from tests.harness.mail import letter


def reply(api, message, **fields):
    return api.post(f"/api/messages/{message['emailId']}/reply", json={"text": "Yes", **fields})


def test_replies_go_back_and_forth_in_one_thread(api):
    ann, bob = api.new_mailbox(), api.new_mailbox()
    api.send_email(bob.address("bob"), from_=ann.address("ann"), subject="Lunch?")
    first = bob.wait(status="received")

    sent = ok(reply(api, first))
    second = ann.wait(status="received")
    ok(reply(api, second))
    third = bob.wait(status="received", min=2)

    assert (sent["emailId"], sent["from"], second["to"]) == (
        second["emailId"],
        bob.address("bob"),
        [ann.address("ann")],
    )
    assert second["subject"] == third["subject"] == "Re: Lunch?"
    ids = [each["content"]["headers"]["message-id"] for each in (first, second)]
    assert third["content"]["headers"].items() >= {"in-reply-to": ids[1], "references": " ".join(ids)}.items()


def test_a_reply_heeds_reply_to_and_with_reply_all_copies_the_others(api, mailbox):
    desk, colleague = api.new_mailbox(), api.new_mailbox()
    message = mailbox.receive(
        letter(To=mailbox.address(), Cc=colleague.address(), Reply_To=f"Desk <{desk.address()}>")
    )

    ok(reply(api, message, replyAll=True))

    assert colleague.wait()["to"] == [desk.address()]
    assert desk.wait()["content"]["cc"] == [colleague.address()]


def test_a_reply_to_captured_mail_comes_from_the_mailbox(rig, api, mailbox):
    with rig.smtp() as client:
        client.login(mailbox.id, api.key)
        client.sendmail("app@example.com", ["customer@example.org"], letter())

    assert ok(reply(api, mailbox.wait()))["from"] == mailbox.address("customer")


def test_a_reply_needs_a_body_a_recipient_and_the_orgs_own_email(rig, api, mailbox):
    rig.deliver([mailbox.address()], b"Subject: From nobody\r\n\r\n", sender="")
    message = mailbox.wait()

    assert refused(reply(api, message, text=None), 400).startswith("text: ")
    assert refused(reply(api, message), 400).startswith("to: ")
    assert refused(reply(rig.new_org(), message), 404)
