import smtplib

import pytest

from tests.harness.api import Mailbox, ok
from tests.harness.mail import letter

UNKNOWN = "z" * 16


@pytest.mark.parametrize(
    ("form", "subaddress"),
    [
        ("signup+{id}@mailrig.test", "signup"),
        ("a+b+{ID}@MAILRIG.TEST", "a+b"),
        ("{id}@mailrig.test", None),
        ("+{id}@mailrig.test", None),
        ("{id}.reset.2@mailrig.test", "reset.2"),
        ("{id}.tag+more@inbox.mailrig.test", "tag+more"),
        (UNKNOWN + ".x+{id}@mailrig.test", UNKNOWN + ".x"),
        ('"two words+{id}"@mailrig.test', "two words"),
        ("zoë+{id}@mailrig.test", "zoë"),
    ],
)
def test_every_address_form_reaches_its_mailbox(rig, mailbox, form, subaddress):
    address = form.format(id=mailbox.id, ID=mailbox.id.upper())

    rig.deliver([address], letter())

    (message,) = mailbox.messages()
    assert (message["subaddress"], message["to"]) == (subaddress, [address])


def test_each_mailbox_gets_one_copy_that_names_only_its_own_recipients(rig, api):
    shown, hidden = api.new_mailbox(), rig.new_org().new_mailbox()

    rig.deliver([shown.address("a"), hidden.address(), shown.address("b")], letter(To=shown.address("a")))

    (copy,), (blind_copy,) = (each.messages(include="content") for each in (shown, hidden))
    assert copy["content"]["envelope"] == {
        "from": "app@example.com",
        "to": [shown.address("a"), shown.address("b")],
    }
    assert blind_copy["content"]["envelope"]["to"] == [hidden.address()]
    assert blind_copy["emailId"] != copy["emailId"]
    assert len(shown.messages(subaddress="b")) == 1
    assert shown.messages(to=hidden.address()) == []


def test_the_envelope_stands_in_for_missing_headers(rig, mailbox):
    rig.deliver([mailbox.address()], b"\r\nJust a body.\r\n", sender="bounces@example.com")

    (message,) = mailbox.messages()
    assert (message["from"], message["to"], message["subject"]) == (
        "bounces@example.com",
        [mailbox.address()],
        "",
    )


def test_an_app_with_its_old_credentials_and_addresses_lands_in_the_catch_all(rig, mailbox):
    with rig.smtp() as client:
        client.login("apikey", "a password for another service")
        client.sendmail("app@example.com", [f"{mailbox.id}@example.org"], letter("caught"))

    assert Mailbox(rig.api(rig.key), rig.catch_all).subjects(to=f"{mailbox.id}@example.org") == ["caught"]
    assert mailbox.messages() == []


def test_mail_for_an_unknown_mailbox_is_taken_dropped_counted_and_logged(rig):
    before = rig.metric("mailrig_recipients_dropped_total")

    assert rig.deliver([f"a+{UNKNOWN}@mailrig.test"], letter("dropped")) == {}

    assert rig.metric("mailrig_recipients_dropped_total") == before + 1
    assert rig.logged("email dropped: no such mailbox")[-1]["mailbox"] == UNKNOWN
    assert Mailbox(rig.api(rig.key), rig.catch_all).messages(subject="dropped") == []


def test_without_a_catch_all_other_addresses_are_refused_and_the_rest_served(replica, mailbox):
    refusals = replica.deliver(["a@example.org", "nobody@mailrig.test", mailbox.address()], letter())

    assert {address: code for address, (code, _) in refusals.items()} == {
        "a@example.org": 550,
        "nobody@mailrig.test": 550,
    }
    assert len(mailbox.messages()) == 1


@pytest.mark.parametrize("mechanism", ["PLAIN", "LOGIN"])
@pytest.mark.parametrize("initial_response", [True, False])
def test_a_login_captures_all_its_mail_in_that_mailbox(replica, api, mailbox, mechanism, initial_response):
    with replica.smtp() as client:
        client.user, client.password = mailbox.id, api.key
        client.auth(
            mechanism, getattr(client, f"auth_{mechanism.lower()}"), initial_response_ok=initial_response
        )
        client.sendmail("app@example.com", ["customer@example.org"], letter())

    assert len(mailbox.messages(to="customer@example.org")) == 1


def test_a_wrong_password_is_535(rig, replica, api, mailbox):
    attempts = [(rig, mailbox.id, "wrong"), (rig, mailbox.id, rig.key), (replica, "apikey", api.key)]

    for server, user, password in attempts:
        with server.smtp() as client, pytest.raises(smtplib.SMTPAuthenticationError, match="535"):
            client.login(user, password)


def test_a_revoked_key_stops_on_a_connection_that_is_open(rig, api, mailbox):
    minted = ok(api.post("/api/keys"), 201)

    with rig.smtp() as client:
        client.login(mailbox.id, minted["apiKey"])
        ok(api.delete(f"/api/keys/{minted['keyId']}"))

        assert client.mail("app@example.com")[0] == 530
