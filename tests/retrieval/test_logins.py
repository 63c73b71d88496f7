import base64
import imaplib
import poplib
import ssl
from contextlib import closing

import pytest

from mailrig_contracts import ids
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.processes import FREE_PORTS, Run, Up, command
from tests.harness.waiting import PATIENCE, until


def subjects(client):
    return [each["ENVELOPE"][1].decode() for each in client.fetch("UID FETCH 1:* ENVELOPE").values()]


def test_a_user_name_means_the_same_mail_as_in_the_api(connect, rig, api, mailbox):
    other = api.new_mailbox()
    mailbox.receive(letter("to a", To="bob@example.com"), "a")
    mailbox.receive(letter("to b"), "b")
    other.receive(letter("elsewhere", To="Bob@example.com"))
    connect("catch-all").append(letter("caught"))
    mailbox_address = f"{mailbox.id}@mailrig.test"
    expected = {
        **dict.fromkeys((mailbox.id, mailbox.id.upper(), mailbox_address), ["to a", "to b"]),  # noqa: RUF024
        mailbox.address("b"): ["to b"],
        "bob@example.com": ["to a", "elsewhere"],
        "catch-all": ["caught"],
        "*": ["to a", "to b", "elsewhere", "caught"],
        "nobody@example.com": [],
    }

    for user, wanted in expected.items():
        assert subjects(connect(user)) == wanted == mailbox.subjects(mailbox=user)[::-1]


def test_mail_that_the_mailbox_sent_is_not_in_its_inbox(connect, api, mailbox):
    api.settled(api.send_email("delivered@mailrig.test", from_=mailbox.address())["emailId"])

    assert len(mailbox.messages()) == 1
    assert subjects(connect()) == []


def test_no_login_reaches_another_orgs_mail(connect, pop, rig, mailbox):
    mailbox.receive(letter("secret", To="bob@example.com"))
    with rig.new_org() as stranger:
        users = (mailbox.id, mailbox.address(), ids.new_mailbox_id(), "bob", "", "a*b", "@", "x" * 999 + "@y")
        refusals = {connect(None).refusal(f'LOGIN "{user}" {stranger.key}') for user in users}

        (refusal,) = refusals
        assert refusal.startswith("NO [AUTHENTICATIONFAILED] The user name must be")
        assert (
            subjects(connect("bob@example.com", stranger.key)) == subjects(connect("*", stranger.key)) == []
        )
        with pytest.raises(poplib.error_proto, match=r"\[AUTH\] The user name"):
            pop(key=stranger.key)


def test_a_wrong_password_is_refused_and_another_try_may_follow(connect, gateway, api, mailbox):
    client = connect(None)

    assert "must be a working API key" in client.refusal(f"LOGIN {mailbox.id} guess")
    assert client.refusal("SELECT INBOX") == "BAD Log in first"
    client.ok(b"LOGIN {16+}\r\n%b {%d+}\r\n%b" % (mailbox.id.encode(), len(api.key), api.key.encode()))
    assert "logged in already" in client.refusal(f"LOGIN {mailbox.id} {api.key}")
    assert api.key not in gateway.output()


@pytest.mark.parametrize("mechanism", ["PLAIN", "LOGIN", "XOAUTH2"])
def test_each_mechanism_logs_in(gateway, pop, api, mailbox, mechanism):
    answers = {
        "PLAIN": [f"\0{mailbox.id}\0{api.key}"],
        "LOGIN": [mailbox.id, api.key],
        "XOAUTH2": [f"user={mailbox.id}\1auth=Bearer {api.key}\1\1"],
    }[mechanism]
    first, *others = (base64.b64encode(each.encode()).decode() for each in answers)
    client = pop(None)

    for line in (f"AUTH {mechanism} {first}", *others):
        client._shortcmd(line)
    with imaplib.IMAP4("localhost", gateway.port("imap"), timeout=PATIENCE) as imap:
        imap.authenticate(mechanism, lambda _: answers.pop(0))

        assert imap.select() == ("OK", [b"0"])
    assert client.stat() == (0, 0)


def test_a_mechanism_can_go_wrong(connect):
    client = connect(None)

    assert client.refusal("AUTHENTICATE GSSAPI") == "NO The mechanisms are PLAIN, LOGIN, XOAUTH2"
    assert client.refusal("AUTHENTICATE PLAIN !!") == "BAD The answer is not base64"
    assert client.refusal("AUTHENTICATE PLAIN =").startswith("BAD PLAIN needs")
    assert client.say("AUTHENTICATE PLAIN") == [b"+ "]
    client.write(b"*\r\n")
    assert client.response() == b"a BAD The login was cancelled"


def test_starttls_and_implicit_tls_carry_a_large_message(gateway, trusting, api, mailbox):
    mailbox.receive(message := letter(text="line of text\n" * 200_000))
    upgraded = imaplib.IMAP4("localhost", gateway.port("imap"), timeout=PATIENCE)
    upgraded.starttls(trusting)
    assert "STARTTLS" not in upgraded.capabilities
    for client in (upgraded, imaplib.IMAP4_SSL("localhost", gateway.port("imaps"), ssl_context=trusting)):
        with client:
            client.login(mailbox.id, api.key)
            assert client.append("INBOX", None, None, message)[0] == "OK"
            client.select()
            assert client.fetch("*", "BODY.PEEK[]")[1][0][1] == message

    upgraded = poplib.POP3("localhost", gateway.port("pop3"), PATIENCE)
    upgraded.stls(trusting)
    assert "STLS" not in upgraded.capa()
    for client in (upgraded, poplib.POP3_SSL("localhost", gateway.port("pop3s"), context=trusting)):
        with closing(client):
            client.user(mailbox.id)
            client.pass_(api.key)
            assert client.retr(3)[1] == message.splitlines()


def test_a_command_that_is_sent_along_with_starttls_is_dropped(connect, trusting, api, mailbox):
    client = connect(None)

    client.ok(f"STARTTLS\r\nb LOGIN {mailbox.id} {api.key}")
    client.use(trusting.wrap_socket(client.socket, server_hostname="localhost"))

    assert client.say("SELECT INBOX") == [b"a BAD Log in first"]
    assert client.refusal("STARTTLS") == "NO TLS is already on"


def test_a_failed_handshake_gives_its_connection_back(gateway):
    client = imaplib.IMAP4("localhost", gateway.port("imap"), timeout=PATIENCE)

    with pytest.raises(ssl.SSLCertVerificationError):
        client.starttls(ssl.create_default_context())

    client.file.close()
    until(lambda: gateway.metric('mailrig_retrieval_connections{protocol="imap"}') == 0, "its end")


def test_a_revoked_key_ends_its_connections_and_no_others(connect, pop, api):
    made = ok(api.post("/api/keys", json={"name": "help desk"}), 201)
    silent, idling, by_pop = connect(key=made["apiKey"]), connect(key=made["apiKey"]), pop(key=made["apiKey"])
    other = connect()
    assert idling.say("IDLE") == [b"+ Idling"]

    api.delete(f"/api/keys/{made['keyId']}").raise_for_status()

    for each in (silent, idling):
        assert each.until_done() == [b"* BYE The API key was revoked", b""]
    assert by_pop.file.read() == b"-ERR The API key was revoked\r\n"
    other.ok("NOOP")
    assert "AUTHENTICATIONFAILED" in connect(None).refusal(f"LOGIN * {made['apiKey']}")


def test_an_erased_mailbox_ends_its_connections(connect, mailbox):
    silent, idling = connect(), connect()
    idling.say("IDLE")

    mailbox.erase()

    assert idling.until_done() == silent.say("NOOP") == [b"* BYE The mailbox was erased", b""]


def test_a_suspended_org_is_shut_out(connect, rig, api):
    client = connect()

    rig.with_commands(lambda commands: commands.orgs.suspend(api.org, "unpaid"))

    assert client.say("NOOP")[0].startswith(b"* BYE This org is suspended")
    assert connect(None).refusal(f"LOGIN * {api.key}").startswith("NO This org is suspended")


def test_up_opens_the_ports_and_an_open_instance_takes_any_password(start, connect, pop, tmp_path):
    up = start(Up(tmp_path, "--open", "--imap-port=0", "--pop3-port=0"))
    up.deliver(["ann@example.com"], letter("for Ann"))
    instance = ok(up.api(up.key).get("/api/instance"))

    assert f"IMAP       127.0.0.1:{up.port('imap')}  (user: catch-all" in up.output()
    assert instance["pop3"] == {"port": up.port("pop3"), "tlsPort": None}
    assert subjects(connect("ann@example.com", "anything", server=up)) == ["for Ann"]
    assert pop("catch-all", "any thing", server=up).stat()[0] == 1
    with up.new_org() as other:
        assert subjects(connect("*", other.key, server=up)) == []
        stranger = connect(None, server=up)
        assert "AUTHENTICATIONFAILED" in stranger.refusal(f"LOGIN {other.new_mailbox().id} anything")
        assert "AUTHENTICATIONFAILED" in stranger.refusal(f"LOGIN catch-all {other.key}x")
    assert "STARTTLS" not in stranger.greeting.decode()
    assert "set MAILRIG_SMTP_TLS_CERT" in stranger.refusal("STARTTLS")


def test_a_web_page_cannot_pass_commands_in_a_post(connect, api, mailbox):
    client = connect(None)

    client.write(f"POST / HTTP/1.1\r\nHost: localhost\r\n\r\na LOGIN {mailbox.id} {api.key}\r\n".encode())

    assert client.until_done() == [b"* BYE This port does not speak HTTP", b""]


def test_the_ports_are_off_by_default_and_those_inside_tls_need_a_certificate(api):
    instance = ok(api.get("/api/instance"))

    assert instance["imap"] == instance["pop3"] == {"port": None, "tlsPort": None}
    for name in ("imaps", "pop3s"):
        refused = command("run", "gateway", *FREE_PORTS, f"--{name}-port=0")
        assert f"{name.upper()} port needs MAILRIG_SMTP_TLS_CERT" in refused.stderr


def test_a_gateway_that_stops_says_goodbye_and_erases_nothing(start, connect, pop, rig, mailbox):
    mailbox.receive(letter())
    stopping = start(Run(rig, "gateway", imap_port=0, pop3_port=0))
    clients = [connect(None, server=stopping), connect(server=stopping), connect(server=stopping)]
    clients[-1].say("IDLE")
    (by_pop := pop(server=stopping)).dele(1)

    assert stopping.stop() == 0

    for each in clients:
        assert each.until_done() == [b"* BYE This replica is shutting down; connect again", b""]
    assert b"shutting down" in by_pop.file.read()
    assert len(mailbox.messages()) == 1
