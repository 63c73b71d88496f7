"""Mail to an address that the test did not choose, and mail since a moment, with the Python client."""

import pytest

import mailrig
from tests.harness.mail import letter


def subjects(messages):
    return [each.subject for each in messages]


@pytest.fixture
def send(rig, api, box):
    """As an app that has logged in, so that mail to any address is this org's."""

    def send(to, subject, into=box, **fields):
        with rig.smtp() as smtp:
            smtp.login(into.id, api.key)
            smtp.sendmail("app@example.com", [to], letter(subject, **fields))

    return send


@pytest.mark.parametrize(
    "bob", ["bob@example.com", "christopherjones@example.com", "b+0123456789abcdef@a.test"]
)
def test_an_address_is_its_mail_wherever_that_landed(client, send, bob):
    his = client.mailbox(bob)
    send(bob, "First"), send(bob.upper(), "Second", client.mailbox()), send("ann@example.com", "Not his")

    assert isinstance(his, mailrig.Mailbox)
    assert his.address() == client.mailbox(his.id).address() == bob
    assert subjects(his.wait_for(2)) == ["Second", "First"]
    assert next(his.watch()).subject == "First"
    his.assert_no_mail(to="ann@example.com", timeout=0)
    assert his.clear() == 2
    assert subjects(client.all_mail().summaries()) == ["Not his"]


def test_an_address_has_no_switches(client):
    bob = client.mailbox("bob@example.com")
    before = client.mailbox().info()

    for switch in (bob.disable, bob.set_fault, bob.schedule_cleanup, bob.info, lambda: bob.address("x")):
        with pytest.raises(mailrig.ConfigurationError, match="is an address, not a mailbox"):
            switch()

    assert client.mailbox().info() == before


def test_a_malformed_address_or_an_unknown_mailboxs_is_refused(client):
    with pytest.raises(mailrig.ApiError, match="not a bare address"):
        client.mailbox("Bob <bob@example.com>")
    for address in ("0123456789abcdef@mailrig.test", "a+0123456789abcdef@mailrig.test"):
        with pytest.raises(mailrig.ApiError, match="Mailbox not found"):
            client.mailbox(address)


def test_a_subaddress_reads_its_own_mail_unless_the_call_names_another(client, box, deliver):
    deliver("Mine", subaddress="signup"), deliver("Other", subaddress="reset")
    signup = client.mailbox(box.address("signup"))

    assert signup.wait().subject == "Mine"
    assert signup.wait(subaddress="reset") == signup.wait(to=signup.address("reset")) == box.wait()
    assert signup.info() == box.info()
    assert signup.clear() == 1
    assert subjects(client.mailbox(box.address()).summaries()) == ["Other"]


def test_new_mail_is_only_what_is_stored_from_then_on(client, send):
    send("bob@example.com", "Old")
    new = client.new_mail()
    with pytest.raises(mailrig.WaitTimeoutError, match="'Old' matches, but came too early"):
        new.wait(to="bob@example.com", timeout=0)

    send("bob@example.com", "New")

    assert new.wait_for(1, to="bob@example.com") == [next(new.watch())]
    assert new.clear() == 1
    assert subjects(client.all_mail().summaries()) == ["Old"]


def test_a_message_is_found_by_the_start_of_its_id(client, front, api, box, deliver):
    deliver("Wanted", "Other")
    wanted = box.wait(subject="Wanted")

    assert client.all_mail().messages(id_prefix=wanted.id[:13].upper()) == [wanted]

    front.rewrite = lambda body: body.replace(wanted.id.encode(), b"another")
    with mailrig.Client(front.url, api.key) as old, pytest.raises(mailrig.MailrigError, match="too old"):
        old.all_mail().summaries(id_prefix=wanted.id[:8])


def test_a_timeout_ends_with_the_servers_explanation_or_else_a_list(client, front, rig, api, box, send):
    send("bob@exmaple.com", "Welcome")

    with pytest.raises(mailrig.WaitTimeoutError) as raised:
        client.mailbox("bob@example.com").wait(timeout=0)

    assert str(raised.value).startswith("No mail reached bob@example.com within 0 s.\n")
    assert "to 'bob@exmaple.com'" in str(raised.value)
    assert f"SMTP host 127.0.0.1, port {rig.smtp_port}" in str(raised.value)
    with mailrig.Client(front.url, api.key) as old:
        fronted, front.troubles = old.mailbox(box.id), [None, 404]
        with pytest.raises(mailrig.WaitTimeoutError, match=r"newest first:\n.*'Welcome'.*$"):
            fronted.wait(subject="Verify", timeout=0)


def test_a_code_or_else_the_mail_is_given(box, deliver):
    deliver("Verify", text="Your code is 481516")
    deliver("Broken", text="Your code is {{ code }} \x1b[2J")
    deliver("Rich", text="", html="<p>Tom &amp; <b>Ann</b></p>")
    rich, broken, good = box.messages()

    assert good.code == "481516"
    with pytest.raises(AssertionError, match=r"(?s)'Broken'.*no code.*is \{\{ code \}\} \\x1b"):
        _ = broken.code
    with pytest.raises(mailrig.CodeNotFoundError, match="Tom & Ann"):
        _ = rich.code


async def test_the_async_client_does_the_same(rig, api, send):
    async with mailrig.AsyncClient(rig.url, api.key) as client:
        instance, new = await client.instance(), await client.new_mail()
        bob = await client.mailbox("bob@example.com")
        send("bob@example.com", "Hello")

        assert await bob.wait() == await new.wait()
        assert instance.smtp == mailrig.Smtp(host="127.0.0.1", port=rig.smtp_port, starttls=False)
        assert (instance.domain, instance.catches_anonymous_mail) == ("mailrig.test", False)
