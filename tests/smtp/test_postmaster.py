"""RFC 5321 section 4.5.1: mail for the postmaster is always taken, and somebody can read it."""

import json

import pytest

from mailrig_contracts import ids
from tests.harness.api import Mailbox, ok
from tests.harness.mail import letter
from tests.harness.processes import command
from tests.harness.reports import complaint


@pytest.fixture(scope="module")
def operators(rig, replica):
    """The postmaster's mailbox, opened as the docs say."""
    replica.deliver(["postmaster"], letter())
    minted = command("org", "key", "postmaster", "--json", "--data-dir", rig.data_dir)
    api = rig.api(json.loads(minted.stdout)["apiKey"])
    (mailbox,) = ok(api.get("/api/mailboxes"))["mailboxes"]
    return Mailbox(api, mailbox["mailbox"])


@pytest.mark.parametrize(
    "address", ["postmaster@mailrig.test", "PostMaster@MAILRIG.TEST", "Postmaster", "abuse@mailrig.test"]
)
def test_it_goes_to_the_catch_all_and_without_one_to_the_operator(rig, replica, operators, address):
    caught, kept = ids.new_uuid(), ids.new_uuid()

    assert rig.deliver([address], letter(caught)) == replica.deliver([address], letter(kept)) == {}

    for mailbox, own, other in ((rig.caught(), caught, kept), (operators, kept, caught)):
        assert mailbox.wait(subject=own)["content"]["envelope"]["to"] == [address]
        assert mailbox.subjects(subject=other) == []


def test_another_domains_postmaster_is_any_other_address(replica, mailbox):
    refusals = replica.deliver(["postmaster@example.org", mailbox.address()], letter())

    assert refusals["postmaster@example.org"][0] == 550


def test_what_encloses_an_orgs_mail_goes_to_the_operator_and_not_the_catch_all(rig, operators, mailbox):
    sender = f"{ids.random_token(8)}@example.org"
    before = len(operators.messages())

    rig.deliver(["postmaster@mailrig.test"], complaint(letter(From=mailbox.address())), sender=sender)

    assert len(operators.messages()) == before + 1
    newest = rig.caught().messages(include="content", limit=1)
    assert sender not in [each["content"]["envelope"]["from"] for each in newest]


def test_what_comes_with_a_login_stays_in_its_org(rig, replica, api, mailbox, operators):
    async def account_login(commands):
        account = await commands.accounts.default(api.org)
        return account.username, commands.accounts.password_of(account)

    subject = ids.new_uuid()

    for login in ((mailbox.id, api.key), rig.with_commands(account_login)):
        with replica.smtp() as client:
            client.login(*login)
            client.sendmail("app@example.com", ["Postmaster"], letter(subject))

    own_catch_all = Mailbox(api, rig.with_commands(lambda commands: commands.catch_alls.of_org(api.org)))
    assert mailbox.wait()["subject"] == own_catch_all.wait()["subject"] == subject
    assert operators.subjects(subject=subject) == []
