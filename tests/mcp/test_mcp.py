"""MCP, through the official client over HTTP."""

import asyncio
import json
from contextlib import asynccontextmanager

import httpx2
import pytest
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from tests.harness.api import ok, refused
from tests.harness.mail import letter

TOOLS = {
    *(
        "whoami",
        "create_mailbox",
        "list_messages",
        "get_message",
        "send_email",
        "list_api_keys",
        "revoke_api_key",
    ),
    *("register_callback", "list_callbacks", "delete_callback", "wait_for_message", "reply_to_message"),
    *("mark_message", "delete_message", "delete_messages", "release_message"),
    *("check_html", "check_links"),
}


class Agent:
    def __init__(self, client):
        self.client = client

    async def __call__(self, tool, **arguments):
        result = await self.client.call_tool(tool, arguments)
        assert not result.is_error, result.content
        assert json.loads(result.content[0].text) == result.structured_content
        return result.structured_content

    async def error(self, tool, **arguments):
        result = await self.client.call_tool(tool, arguments)
        assert result.is_error
        return result.content[0].text


@asynccontextmanager
async def connect(api, mode="auto", header="X-API-Key", prefix=""):
    async with (
        httpx2.AsyncClient(headers={header: prefix + api.key}, timeout=60) as http,
        Client(streamable_http_client(f"{api.server.url}/mcp", http_client=http), mode=mode) as client,
    ):
        yield Agent(client)


@pytest.fixture
def stranger(rig):
    return rig.new_org()


@pytest.mark.parametrize("mode", ["auto", "legacy"])
async def test_connecting_gives_instructions_the_tools_and_a_prompt(api, mode):
    async with connect(api, mode, "Authorization", "Bearer ") as agent:
        tools, prompt = (await agent.client.list_tools()).tools, await agent.client.get_prompt("start-here")

        assert "wait_for_message" in agent.client.instructions
    assert {tool.name for tool in tools} == TOOLS
    assert all(tool.description and tool.output_schema for tool in tools)
    assert {tool.name for tool in tools if tool.annotations.destructive_hint} == {
        name for name in TOOLS if name.startswith(("delete", "revoke"))
    }
    assert "release_message" in {tool.name for tool in tools if tool.annotations.open_world_hint}
    assert "mark_message" not in {tool.name for tool in tools if tool.annotations.read_only_hint}
    assert "@mailrig.test" in prompt.messages[0].content.text


async def test_an_agent_gets_a_code_in_two_calls_and_can_reply(rig, api, mailbox):
    html = '<p>Your code is <b>481516</b></p><a href="https://example.com/v?t=1">Verify</a>'
    message = (
        f"From: {mailbox.address()}\r\nSubject: Verify\r\nContent-Type: text/html\r\n\r\n{html}".encode()
    )

    async with connect(api) as agent:
        made = await agent("create_mailbox")
        waiting = asyncio.create_task(
            agent("wait_for_message", mailbox=made["exampleAddress"], subject="Verify")
        )
        await asyncio.to_thread(rig.deliver, [made["exampleAddress"]], message)
        found = await waiting
        with_html = await agent("get_message", emailId=found["emailId"], includeHtml=True)
        await agent("reply_to_message", emailId=found["emailId"], text="Thanks")

    assert (found["codes"], found["links"]) == (["481516"], ["https://example.com/v?t=1"])
    assert found["text"] == "Your code is 481516\nVerify"
    assert "untrusted" in next(iter(found.values()))
    assert with_html.pop("html").strip() == html
    assert with_html == found
    assert mailbox.wait()["subject"] == "Re: Verify"


async def test_a_long_message_is_cut_with_a_note(api, mailbox):
    links = "".join(f"https://example.com/{number}\n" for number in range(500))
    email_id = mailbox.receive(letter("s" * 900, "words " * 20_000 + links))["emailId"]

    async with connect(api) as agent:
        found, more = [
            await agent("get_message", emailId=email_id, **each) for each in ({}, {"maxChars": 9000})
        ]

    assert len(json.dumps(found)) < 8000
    assert [note.partition(":")[0] for note in found["cut"]][:2] == ["links", "text"]
    assert "larger maxChars" in found["cut"][-1]
    assert len(more["text"]) > 8900


async def test_tracked_links_do_not_swell_a_result_and_all_can_be_had(api, mailbox):
    links = [f"https://click.example.com/{number}/{'u' * 400}" for number in range(25)]
    action = f"https://click.example.com/go/{'a' * 400}"
    html = f'<p>Your code is <b>481516</b></p><a href="{action}">Confirm your address</a>'
    html += "".join(f'<p><a href="{each}">Story</a></p>' for each in links)
    email_id = mailbox.receive(letter(text="\n".join(["Code: 481516", *links]), html=html))["emailId"]

    async with connect(api) as agent:
        small, usual, whole = [
            await agent("get_message", emailId=email_id, **each)
            for each in ({"maxChars": 100}, {}, {"maxChars": 50_000})
        ]

    assert len(json.dumps(small)) < 4000 < len(json.dumps(usual)) < 8000
    for found in (small, usual):
        assert (found["codes"], found["actionLink"]) == (["481516"], action)
        assert f"links: {len(found['links'])} of 26" in found["cut"]
        assert {word for word in found["text"].split() if "://" in word} <= set(links)
    assert (whole["links"], whole.get("cut")) == ([action, *links], None)


async def test_no_part_of_a_mail_and_no_list_passes_the_usual_size(api, mailbox):
    people = ", ".join(f"{'N' * 200} <{'p' * 60}{number}@example.com>" for number in range(40))
    headers = {f"X_{number}": '"' * 400 for number in range(40)}
    files = [(f"{'f' * 100}{number}.txt", "text/plain", b"x") for number in range(40)]
    for _ in range(12):
        mailbox.receive(letter("s" * 900, '"\t' * 9000, None, files, To=people, Cc=people, **headers))

    async with connect(api) as agent:
        found = await agent("wait_for_message", mailbox=mailbox.id)
        first = await agent("list_messages", mailbox=mailbox.id)
        rest = await agent("list_messages", mailbox=mailbox.id, cursor=first["nextCursor"], limit=20)

    assert max(len(json.dumps(each)) for each in (found, first)) < 8000
    assert "nextCursor" in first["cut"][0]
    assert len({each["emailId"] for each in first["messages"] + rest["messages"]}) == 12


async def test_the_action_link_is_whole_and_no_url_is_listed_twice(api, mailbox):
    link = f"https://example.com/v?token={'a1' * 3000}"
    html = (
        f'<a href="https://example.com/">App</a><p>See https://example.com/x</p><a href="{link}">Verify</a>'
    )
    email_id = mailbox.receive(letter(html=html, To=f"Ann <{mailbox.address()}>"))["emailId"]

    async with connect(api) as agent:
        found = await agent("get_message", emailId=email_id)

    assert found["actionLink"] == link
    assert (found["links"], found["urls"]) == (["https://example.com/"], ["https://example.com/x"])
    assert found["addresses"] == {
        "from": [{"name": "App", "address": "app@example.com"}],
        "to": [{"name": "Ann", "address": mailbox.address()}],
    }


async def test_sending_listing_and_the_account_tools(api, mailbox):
    spare = ok(api.post("/api/keys"), 201)["keyId"]

    async with connect(api) as agent:
        sent = await agent(
            "send_email", **{"from": mailbox.address("me"), "to": mailbox.address(), "subject": "Hi"}
        )
        await agent("wait_for_message", mailbox=mailbox.id)
        assert "No email" in await agent.error(
            "wait_for_message", mailbox=mailbox.id, after=sent["emailId"], wait=0
        )
        listed = await agent("list_messages", **{"mailbox": mailbox.id, "from": sent["from"]})
        identity = await agent("whoami")
        callback = await agent("register_callback", url="https://hooks.example.com/a")
        callbacks = await agent("list_callbacks")
        await agent("delete_callback", id=callback["id"])
        await agent("revoke_api_key", keyId=spare)
        keys = await agent("list_api_keys")

    assert listed["messages"] == mailbox.messages(include="preview")
    assert (identity["organizationId"], identity["usage"]) == (api.org, api.usage())
    assert callback["secret"] not in json.dumps(callbacks["callbacks"][0])
    assert ok(api.get("/api/callbacks"))["callbacks"] == []
    assert [key["enabled"] for key in keys["keys"]] == [True, False]


async def test_errors_say_what_to_do_next_and_another_orgs_things_do_not_exist(mailbox, stranger):
    email_id, own = mailbox.receive(letter())["emailId"], stranger.new_mailbox()

    async with connect(stranger) as agent:
        said = {
            "create_mailbox": await agent.error("wait_for_message", mailbox=mailbox.id),
            "list_messages or": await agent.error("get_message", emailId=email_id),
            "Email not found": await agent.error("reply_to_message", emailId=email_id, text="Hi"),
            f"write to {own.id}@": await agent.error("wait_for_message", mailbox=own.id, wait=0),
            "they are: mailbox": await agent.error("list_messages", mailbox=own.id, title="x"),
            "to: 'x' is not": await agent.error("send_email", to="x", subject=""),
            "Use one of": await agent.error("create_api_key"),
        }

    assert [advice for advice, text in said.items() if advice not in text] == []


def test_without_a_working_key_there_is_no_mcp(rig, api):
    ping = {"jsonrpc": "2.0", "id": 1, "method": "ping"}
    headers = {"Accept": "application/json, text/event-stream", "Host": "mail.example.com"}

    assert [refused(rig.api(key).post("/mcp", json=ping), 401)[:7] for key in (None, "wrong")] == [
        "Missing",
        "Invalid",
    ]
    assert ok(api.post("/mcp", json=ping, headers=headers))["result"] == {}
    assert refused(api.get("/mcp"), 405)


async def test_an_address_in_place_of_a_mailbox_means_that_addresss_mail(rig, api, mailbox, someone):
    outside, bare = someone(), f"{mailbox.id}@mailrig.test"
    for address in (mailbox.address("first"), mailbox.address("second"), outside, someone()):
        rig.deliver([address], letter(address))

    async with connect(api) as agent, connect(rig.api(rig.key)) as owner:
        first = await agent("wait_for_message", mailbox=mailbox.address("first"))
        whole = await agent("list_messages", mailbox=bare)
        caught = await owner("wait_for_message", mailbox=outside)
        assert caught == await owner("wait_for_message", to=outside)
        assert "must have `mailbox`" in await owner.error("wait_for_message", subject="Hello")
        assert f"port {rig.smtp_port}, and log in" in await agent.error(
            "wait_for_message", mailbox=outside, wait=0
        )
        assert (await agent("list_messages", mailbox=outside))["messages"] == []

    assert (first["subject"], caught["subject"]) == (mailbox.address("first"), outside)
    assert len(whole["messages"]) == 2


async def test_all_mail_is_searched_marked_and_released_and_reading_marks_nothing(api, mailbox):
    other = api.new_mailbox()

    async with connect(api) as agent:
        assert "Nothing has arrived" in await agent.error("wait_for_message", mailbox="*", wait=0)
        mailbox.receive(letter("Wanted", "A walrus"))
        other.receive(letter("Other"))
        found = await agent("wait_for_message", mailbox="*", q="walrus")
        await agent("get_message", emailId=found["emailId"])
        (row,) = (await agent("list_messages", mailbox="*", q="walrus is:unread"))["messages"]
        marked = await agent("mark_message", emailId=row["emailId"], read=True, tags=["done"])
        copy = await agent("release_message", emailId=row["emailId"], to=other.address())
        released = await agent("wait_for_message", mailbox=other.id, q="walrus")
        assert "This did arrive" in await agent.error("wait_for_message", mailbox="*", q="seal", wait=0)

    assert (row["mailbox"], row["fromName"], row["snippet"]) == (mailbox.id, "App", "A walrus")
    assert (marked["read"], marked["tags"], mailbox.messages()[0]["tags"]) == (True, ["done"], ["done"])
    assert released["emailId"] == copy["emailId"]


async def test_deleting_reaches_no_further_than_was_asked(rig, api, mailbox, stranger):
    for name in ("first", "second", "third", "fourth"):
        rig.deliver([mailbox.address(name)], letter(name, To="team@example.com"))
    newest = mailbox.messages()[0]["emailId"]

    async with connect(api) as agent, connect(stranger) as outsider:
        for wrong, said in [
            ({}, "everything"),
            ({"status": "received", "subject": None}, "subject: is null"),
            ({"q": ""}, "q: "),
            ({"after": newest}, "after: is not an argument"),
        ]:
            assert said in await agent.error("delete_messages", **{"mailbox": mailbox.id} | wrong)
        assert "not found" in await outsider.error("delete_message", emailId=newest)
        assert await outsider("delete_messages", mailbox="*", everything=True) == {"deleted": 0}

        both = {"mailbox": "a@example.com", "to": "team@example.com"}
        assert await agent("delete_messages", **both) == {"deleted": 0}
        one = {"deleted": 1}
        assert await agent("delete_message", emailId=newest) == one
        assert await agent("delete_messages", mailbox=mailbox.address("first"), to="team@example.com") == one
        assert await agent("delete_messages", mailbox="*", q="subject:second") == one
        assert [each["subject"] for each in mailbox.messages()] == ["third"]
        assert await agent("delete_messages", mailbox=mailbox.id, everything=True) == one
