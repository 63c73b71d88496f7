"""The blocks that open the guides, where no other test runs them."""

import imaplib
import json
import os
import poplib
import re
import shlex
import subprocess
from contextlib import closing

import httpx2
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from tests.harness.api import Mailbox, ok
from tests.harness.docs import snippet
from tests.harness.environments import SERVER_BIN
from tests.harness.mail import letter
from tests.harness.peers import program
from tests.harness.processes import Up, environment
from tests.harness.sink import Sink
from tests.harness.waiting import PATIENCE


def shell(server, script, **settings):
    """Runs a block against this server in place of the default ports, and returns what it printed."""
    script = script.replace("localhost:8025", server.url.removeprefix("http://"))
    script = script.replace("localhost:1025", f"127.0.0.1:{server.smtp_port}")
    env = environment(data_dir=server.data_dir, **settings)
    env["PATH"] = f"{SERVER_BIN}{os.pathsep}{env['PATH']}"

    done = subprocess.run(["bash", "-ec", script], env=env, capture_output=True, text=True, timeout=PATIENCE)

    assert done.returncode == 0, done.stderr
    return done.stdout


def flags_of_up(line):
    command, action, *flags = shlex.split(line)
    assert (command, action) == ("mailrig", "up")
    return flags


def test_the_switch_from_mailpit_serves_its_api_with_no_key(start, tmp_path):
    up = start(Up(tmp_path, *flags_of_up(snippet("docs/from-mailpit.md", "sh", "up --open"))))

    up.deliver(["bob@example.com"], letter("Verify"))

    with up.api(None) as anonymous:
        assert [each["Subject"] for each in ok(anonymous.get("/api/v1/messages"))["messages"]] == ["Verify"]


def test_the_imap_guide_opens_both_ports(start, tmp_path):
    line = snippet("docs/imap.md", "sh", "--pop3-port").replace("1143", "0").replace("1110", "0")
    up = start(Up(tmp_path, *flags_of_up(line)))

    up.deliver(["bob@example.com"], letter("Verify"))

    with imaplib.IMAP4("localhost", up.port("imap"), timeout=PATIENCE) as imap:
        imap.login("catch-all", up.key)
        assert imap.select() == ("OK", [b"1"])
    with closing(poplib.POP3("localhost", up.port("pop3"), timeout=PATIENCE)) as pop3:
        pop3.user("catch-all")
        pop3.pass_(up.key)
        assert b"Subject: Verify" in pop3.retr(1)[1]


def test_the_frameworks_guide_reads_the_code_of_any_apps_mail(rig, someone):
    program("curl")
    script = snippet("docs/frameworks.md", "sh", "--mail-rcpt").replace("bob@example.com", someone())

    assert shell(rig, script) == "481516\n"


def test_the_web_guides_first_mail_arrives_with_its_code(rig, someone):
    shell(rig, snippet("docs/web.md", "sh", "sendmail").replace("bob@example.com", to := someone()))

    with rig.api(rig.key) as api:
        assert Mailbox(api, to).wait(subject="Verify")["content"]["codes"] == ["481516"]


async def test_the_mcp_guides_wait_gets_the_code(api, mailbox):
    mailbox.receive(letter("Verify", "Your code is 481516"))
    arguments = json.loads(snippet("docs/mcp.md", "json", "ADDRESS").replace("ADDRESS", mailbox.address()))

    async with (
        httpx2.AsyncClient(headers={"X-API-Key": api.key}, timeout=PATIENCE) as http,
        Client(streamable_http_client(f"{api.server.url}/mcp", http_client=http)) as client,
    ):
        result = await client.call_tool("wait_for_message", arguments)

    assert result.structured_content["codes"] == ["481516"]


def test_the_sending_guides_first_send_needs_no_route(rig, api):
    program("curl")

    reply = json.loads(shell(rig, snippet("docs/sending.md", "sh", "/api/send"), api_key=api.key))

    assert {"emailId", "mailbox", "from"} <= set(reply)
    assert api.settled(reply["emailId"])["status"] == "sent"


def test_the_sending_guides_settings_send_through_a_relay(start, tmp_path):
    with Sink(password="password") as relay:
        block = snippet("docs/sending.md", "sh", "MAILRIG_RELAY_URL")
        block = block.replace("smtp.example.com:587", f"127.0.0.1:{relay.port}")
        settings = {name.lower(): value for name, value in re.findall(r"export MAILRIG_(\w+)=(\S+)", block)}
        up = start(Up(tmp_path, *flags_of_up(block.splitlines()[-1]), **settings))

        with up.api(up.key) as api:
            assert api.settled(api.send_email("ann@example.org")["emailId"])["status"] == "sent"
        taken = relay.wait_for("ann@example.org")

    assert taken.login == ("user", "password")
    assert taken.sender.endswith("@mail.example.com")


def test_the_webhook_guides_url_is_told_of_mail_and_can_verify_it(outbound, subscriber):
    program("curl")
    script = snippet("docs/webhooks.md", "sh", "/api/callbacks")
    script = script.replace("https://app.example.com/webhooks", subscriber.url)
    exec(snippet("docs/webhooks.md", "python", "def read_event"), defined := {})

    with outbound.new_org() as api:
        secret = json.loads(shell(outbound, script, api_key=api.key))["secret"]
        email = api.new_mailbox().receive(letter())
    (post,) = subscriber.wait_for("email.received")

    assert defined["read_event"](secret, post.headers, post.raw)["data"]["emailId"] == email["emailId"]
