"""An open instance: mail needs no key, all else does, and pages of other sites stay out."""

import pytest

from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter
from tests.harness.processes import Up, command

MCP = {"Accept": "application/json, text/event-stream"}


@pytest.fixture
def anyone(open_rig):
    return open_rig.api(None)


def call_tool(api, name, **arguments):
    request = {
        "jsonrpc": "2.0",
        "id": 1,
        "method": "tools/call",
        "params": {"name": name, "arguments": arguments},
    }
    return ok(api.post("/mcp", json=request, headers=MCP))["result"]


def test_an_instance_is_closed_by_default(rig):
    assert "Missing API key" in refused(Mailbox(rig.api(None), "catch-all").query(), 401)
    assert ok(rig.api(None).get("/ui/session")) is None


def test_without_a_key_the_first_orgs_mail_is_read_and_changed(open_rig, anyone, someone):
    other, address = open_rig.new_org().new_mailbox(), someone()
    hidden = other.receive(letter("Another org's"))["emailId"]
    open_rig.deliver([address], letter("Caught"))
    found = Mailbox(anyone, address).wait()
    mailbox = anyone.new_mailbox()
    anyone.send_email(mailbox.address(), subject="Inside")

    assert found["mailbox"] == open_rig.catch_all
    assert mailbox.wait()["subject"] == "Inside"
    assert call_tool(anyone, "wait_for_message", to=address)["structuredContent"]["subject"] == "Caught"
    assert ok(anyone.get("/ui/session"))["keyId"] is None
    assert ok(anyone.delete(f"/api/messages/{found['emailId']}")) == {"deleted": 1}
    assert refused(anyone.get(f"/api/status/{hidden}"), 404)
    assert other.subjects() == ["Another org's"]


def test_keys_callbacks_and_sending_out_still_need_a_key(open_rig, anyone):
    mailbox = anyone.new_mailbox()
    email_id, out = mailbox.receive(letter())["emailId"], {"to": "someone@example.com"}
    replies = [
        anyone.get("/api/keys"),
        anyone.post("/api/keys"),
        anyone.get("/api/callbacks"),
        anyone.post("/api/callbacks", json={"url": "https://hooks.example.com/"}),
        anyone.delete("/api/suppressions/a@example.com"),
        anyone.post("/api/send", json={**out, "subject": "Hi"}),
        anyone.post("/api/send", json={"to": mailbox.address(), "bcc": out["to"], "subject": "Hi"}),
        anyone.post(f"/api/messages/{email_id}/release", json=out),
        anyone.post(f"/api/messages/{email_id}/reply", json={"text": "Hi"}),
        anyone.upload(letter(), **out),
        anyone.get("/mail"),
        anyone.post("/v1/email/send", json={}),
        open_rig.api("mrig_wrong").get("/api/mailboxes"),
    ]
    tools = [call_tool(anyone, "list_api_keys"), call_tool(anyone, "send_email", **out, subject="Hi")]

    assert [each.status_code for each in replies] == [401] * len(replies)
    assert all(each["isError"] and "API key" in each["content"][0]["text"] for each in tools)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example.com:8025"},
        {"Host": "localhost.example.com"},
        {"Host": "example.com@localhost"},
        {"Origin": "https://example.com"},
        {"Origin": "http://127.0.0.1:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Referer": "https://example.com/page"},
    ],
    ids=str,
)
def test_a_page_of_another_site_can_neither_read_nor_change(open_rig, anyone, headers):
    paths = ["/api/messages?mailbox=*", "/api/mailboxes", "/ui/session", "/ui/feed"]
    replies = [anyone.get(each, headers=headers) for each in paths]
    replies += [anyone.post(each, headers=headers) for each in ("/api/mailboxes", "/mcp")]

    assert [each.status_code for each in replies] == [403] * len(replies)
    assert ok(open_rig.api(open_rig.key).get("/api/mailboxes", headers=headers))


@pytest.mark.parametrize("host", ["localhost:8025", "[::1]:8025", "app.localhost", "Mailpit:8025"])
def test_loopback_names_and_those_of_the_setting_are_let_in(anyone, host):
    own_page = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}

    assert ok(anyone.post("/api/mailboxes", headers=own_page))["mailbox"]


def test_a_suspended_org_is_told_why_without_a_key(start, tmp_path):
    up = start(Up(tmp_path, open=True))
    org = ok(up.api(None).get("/ui/session"))["org"]

    command("org", "suspend", org, "--reason", "unpaid", "--data-dir", up.data_dir)

    session = ok(up.api(None).get("/ui/session"))
    assert (session["standing"], session["suspension"]) == ("suspended", "unpaid")
    assert refused(up.api(None).get("/api/mailboxes"), 403)
