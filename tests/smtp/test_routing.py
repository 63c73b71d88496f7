import pytest

from mailrig_contracts import ids
from mailrig_contracts.events.mailboxes import MailboxErased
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

    assert rig.caught().subjects(to=f"{mailbox.id}@example.org") == ["caught"]
    assert mailbox.messages() == []


def test_mail_for_an_unknown_mailbox_is_taken_dropped_counted_and_logged(rig):
    before = rig.metric("mailrig_recipients_dropped_total")

    assert rig.deliver([f"a+{UNKNOWN}@mailrig.test"], letter("dropped")) == {}

    assert rig.metric("mailrig_recipients_dropped_total") == before + 1
    assert rig.logged("email dropped: no such mailbox")[-1]["mailbox"] == UNKNOWN
    assert rig.caught().messages(subject="dropped") == []


def test_without_a_catch_all_other_addresses_are_refused_and_the_rest_served(replica, mailbox):
    refusals = replica.deliver(["a@example.org", "nobody@mailrig.test", mailbox.address()], letter())

    assert {address: code for address, (code, _) in refusals.items()} == {
        "a@example.org": 550,
        "nobody@mailrig.test": 550,
    }
    assert len(mailbox.messages()) == 1


@pytest.mark.parametrize("name", ["christopherbrown", "testuser20240101", "christopherbrown.work"])
def test_a_name_that_only_looks_like_a_mailbox_id_is_any_other_address(rig, replica, mailbox, name):
    address = f"{name}@mailrig.test"

    rig.deliver([address], letter("for a person"))

    (message,) = rig.caught().messages(to=address)
    assert (message["subject"], message["subaddress"]) == ("for a person", None)
    assert replica.deliver([address, mailbox.address()], letter())[address][0] == 550


def test_such_a_name_may_also_be_a_sender(api, mailbox):
    sent = api.send_email(mailbox.address(), from_="christopherbrown@mailrig.test")

    assert sent["from"] == f"christopherbrown+{sent['mailbox']}@mailrig.test"


def test_an_erased_mailboxs_bare_address_never_leads_to_the_catch_all(rig, api, mailbox):
    mailbox.erase()
    # As format 1 left it.
    tombstone = MailboxErased(org=api.org, erased=ids.new_mailbox_id())
    rig.with_commands(lambda commands: commands.runtime.log.append(tombstone))
    addresses = [f"{each}{tag}@mailrig.test" for each in (mailbox.id, tombstone.erased) for tag in ("", ".x")]

    assert rig.deliver(addresses, letter("too late")) == {}

    assert rig.caught().messages(subject="too late") == []


@pytest.mark.parametrize("written", ["bücher.example", "xn--bcher-kva.example"])
def test_an_international_domain_is_found_in_either_spelling(rig, api, written):
    mailbox = api.new_mailbox()
    mailbox.receive(f"From: shop@{written}\r\nTo: ann@{written}\r\n\r\nHi".encode())

    for asked in ("bücher.example", "BÜCHER.example", "XN--bcher-kva.example"):
        assert len(mailbox.messages(to=f"ann@{asked}", from_=f"shop@{asked}")) == 1
    assert mailbox.messages(to="ann@bucher.example") == []
