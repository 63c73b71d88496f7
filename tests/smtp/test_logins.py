import base64
import smtplib
import ssl

import pytest

from mailrig_contracts import ids
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.processes import Run


def xoauth2(client, user, token, initial_response=True):
    response = base64.b64encode(f"user={user}\1auth=Bearer {token}\1\1".encode()).decode()
    if initial_response:
        return client.docmd("AUTH", f"XOAUTH2 {response}")[0]
    assert client.docmd("AUTH", "XOAUTH2")[0] == 334
    return client.docmd(response)[0]


def cram_md5(client, user, password):
    client.user, client.password = user, password
    return client.auth("CRAM-MD5", client.auth_cram_md5)[0]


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


def test_credentials_of_ours_that_name_no_mailbox_never_pass_as_anonymous(rig, api, mailbox):
    mailbox.erase()
    chosen = f"chosen-{ids.random_token(8)}"
    rig.with_commands(lambda commands: commands.keys.create(api.org, "chosen", api_key=chosen))
    attempts = [
        (mailbox.id, api.key),
        (mailbox.address(), api.key),
        (mailbox.id, "anything"),
        (ids.new_mailbox_id(), api.key),
        (ids.new_mailbox_id(), rig.key),
        (rig.catch_all[:-1], rig.key),
        ("apikey", api.key),
        ("apikey", f'"{api.key}"\n'),
        ("apikey", api.key[:-3]),
        ("apikey", chosen),
        (api.key, "swapped"),
        ("mb123456789", ids.random_token(32)),
    ]

    for user, password in attempts:
        with rig.smtp() as client:
            with pytest.raises(smtplib.SMTPAuthenticationError, match="535"):
                client.login(user, password)
            assert xoauth2(client, user, password) == 535
            assert client.mail("app@example.com")[0] == 530


def test_the_catch_alls_own_key_works_with_any_user_name(rig, someone):
    own = rig.api(rig.key).new_mailbox()
    with rig.smtp() as client:
        client.login("apikey", rig.key)
        client.sendmail("app@example.com", [to := someone(), own.address()], letter())

    assert len(rig.caught().messages(to=to)) == len(own.messages()) == 1
    assert rig.caught().messages(to=own.address()) == []


def test_an_open_orgs_mailbox_takes_any_password_but_a_wrong_key(open_rig):
    own, foreign = open_rig.api(None).new_mailbox(), open_rig.new_org().new_mailbox()
    with open_rig.smtp() as client:
        for user, password in ((own.id, "mrig_wrong"), (foreign.id, "anything")):
            with pytest.raises(smtplib.SMTPAuthenticationError):
                client.auth("PLAIN", lambda _=None, login=f"\0{user}\0{password}": login)
        client.login(own.id, "anything")
        client.sendmail("app@example.com", ["bob@example.com"], letter("Captured"))

    assert own.subjects() == ["Captured"]


def test_a_login_that_starttls_undid_does_not_go_on_as_anonymous(start, rig, api, mailbox):
    ingest = start(Run(rig, "ingest", smtp_tls_self_signed=True, catch_all=rig.catch_all))

    with ingest.smtp() as client:
        client.login(mailbox.id, api.key)
        client.starttls(context=ssl._create_unverified_context())
        client.ehlo()

        assert client.mail("app@example.com")[0] == 530


def test_what_comes_with_a_key_stays_in_its_org(rig, api, mailbox):
    foreign, disabled, own = rig.new_org().new_mailbox(), rig.new_org().new_mailbox(), api.new_mailbox()
    ok(foreign.api.put(f"{foreign.path}/faults", json={"smtpCode": 451, "times": 1}))
    ok(disabled.api.post(f"{disabled.path}/disable"))
    recipients = [foreign.address(), disabled.address(), own.address()]

    with rig.smtp() as client:
        client.login(mailbox.id, api.key)
        assert client.sendmail("app@example.com", recipients, letter()) == {}

    assert mailbox.wait()["content"]["envelope"]["to"] == recipients
    assert (len(own.messages()), foreign.messages()) == (1, [])


def test_a_login_whose_mailbox_is_erased_meanwhile_is_refused(rig, api, mailbox):
    with rig.smtp() as client:
        client.login(mailbox.id, api.key)
        mailbox.erase()
        client.mail("app@example.com")

        assert client.rcpt("customer@example.org")[0] == 550


@pytest.mark.parametrize(
    "log_in",
    [
        lambda client: xoauth2(client, "app@gmail.example", "ya29." + "t" * 5000),
        lambda client: xoauth2(client, "app@gmail.example", "token", initial_response=False),
        lambda client: cram_md5(client, "an app", "its password"),
    ],
)
def test_an_apps_own_credentials_work_by_xoauth2_and_cram_md5(rig, someone, log_in):
    with rig.smtp() as client:
        assert "CRAM-MD5" not in client.esmtp_features["auth"]
        assert log_in(client) == 235
        client.sendmail("app@example.com", [to := someone()], letter())

    assert len(rig.caught().messages(to=to)) == 1


def test_a_key_works_as_a_bearer_token_but_not_by_cram_md5(rig, replica, api, mailbox):
    with rig.smtp() as client:
        with pytest.raises(smtplib.SMTPAuthenticationError, match="PLAIN or LOGIN"):
            cram_md5(client, mailbox.id, api.key)
        assert client.docmd("AUTH", "XOAUTH2 bm8=")[0] == client.docmd("AUTH", "XOAUTH2 !")[0] == 501
        assert xoauth2(client, mailbox.id, api.key) == 235
        client.sendmail("app@example.com", ["customer@example.org"], letter())
    with replica.smtp() as client:
        assert xoauth2(client, "app@gmail.example", "token") == 535

    assert len(mailbox.messages()) == 1
