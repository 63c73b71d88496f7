"""Readers of large emails share their work, and stay within a budget of memory."""

import socket
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

from mailrig_contracts.limits import KIB, MIB
from mailrig_gateway.native.content import EmailContent
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.waiting import PATIENCE, until

PARSES, QUEUED = "mailrig_parses_total", "mailrig_reads_queued_total"
ROW = '<p>Grüße, "you" <a href="https://example.com/{0}">link {0}</a></p>\n'


def delivered(mailbox, message):
    """Its id. Nothing has read it yet."""
    mailbox.api.server.deliver([mailbox.address()], message)
    return mailbox.messages(limit=1)[0]["emailId"]


def with_file(size):
    line = b"x" * 998 + b"\r\n"
    return b"Subject: Large\r\nContent-Type: application/octet-stream\r\n\r\n" + line * (size // len(line))


@pytest.fixture(scope="module")
def tight(start_for_module, rig):
    """A gateway on which one large read takes all that an org may have."""
    settings = {"max_read_bytes": 8 * MIB, "max_read_wait_seconds": 4, "read_cache_bytes": 0}
    return start_for_module(Run(rig, "gateway", **settings))


@contextmanager
def stalled_download(api, email_id):
    """Yields the connection of a client that has taken the first byte of a reply, and no more."""
    link = urlsplit(ok(api.get(f"/api/messages/{email_id}/raw"))["url"])
    with socket.socket() as connection:
        connection.settimeout(PATIENCE)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * KIB)
        connection.connect(("127.0.0.1", api.base_url.port))
        request = f"GET {link.path}?{link.query} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"
        connection.sendall(request.encode())
        assert connection.recv(1)
        yield connection


@pytest.mark.parametrize("rows", [3, 1000, 6000], ids=["small", "small but dense", "large"])
def test_readers_of_an_email_share_one_parse_in_every_dialect(rig, api, mailbox, rows):
    email_id = delivered(mailbox, letter(html="".join(map(ROW.format, range(rows)))))
    before = rig.metric(PARSES)

    with ThreadPoolExecutor(6) as pool:
        content, *others = pool.map(api.content, [email_id] * 6)
    listed = mailbox.messages(include="content")[0]["content"]
    testmail = ok(api.get("/api/json", params={"apikey": api.key, "namespace": mailbox.id, "pretty": ""}))
    call = {"name": "get_message", "arguments": {"emailId": email_id}}
    request = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": call}
    mcp = ok(api.post("/mcp", json=request, headers={"Accept": "application/json, text/event-stream"}))

    assert rig.metric(PARSES) == before + 1
    assert [*others, listed] == [content] * 6
    assert EmailContent.model_validate(content).model_dump(mode="json") == content
    assert content["anchors"][-1] == {"href": f"https://example.com/{rows - 1}", "text": f"link {rows - 1}"}
    assert content["html"].count('Grüße, "you"') == len(content["links"]) == rows
    assert testmail["emails"][0]["html"] == content["html"]
    links_that_fit = mcp["result"]["structuredContent"]["links"]
    assert links_that_fit == content["links"][: max(30, len(links_that_fit))]


def test_fifty_downloads_from_one_email_read_it_once(rig, api, mailbox):
    files = [(f"{index}.bin", "application/pdf", b"%d" % index * 5000) for index in range(50)]
    content = api.content(delivered(mailbox, letter(files=files)))
    before = rig.metric(PARSES)

    with ThreadPoolExecutor(25) as pool:
        replies = list(pool.map(api.get, [each["url"] for each in content["attachments"]]))

    assert [each.content for each in replies] == [data for _, _, data in files]
    assert EmailContent.model_validate(content).model_dump(mode="json") == content
    assert rig.metric(PARSES) == before + 1


def test_an_erased_email_is_not_served_from_the_cache(api, mailbox):
    email_id = delivered(mailbox, letter(files=[("a.pdf", "application/pdf", b"x" * 200_000)]))
    paths = [f"/api/messages/{email_id}/content", api.content(email_id)["attachments"][0]["url"]]
    assert [api.get(path).status_code for path in paths] == [200, 200]

    mailbox.erase()

    assert [api.get(path).status_code for path in paths] == [404, 404]


def test_a_reply_holds_its_memory_until_it_is_sent_and_only_its_own_org_waits(rig, tight, mailbox):
    held, second, small = (delivered(mailbox, with_file(size)) for size in (12 * MIB, 2 * MIB, 200 * KIB))
    with rig.new_org() as other:
        foreign = delivered(other.new_mailbox(), with_file(2 * MIB))

    with (
        tight.api(mailbox.api.key) as api,
        tight.api(other.key) as other,
        stalled_download(api, held) as slow,
    ):
        before = tight.metric(QUEUED)
        assert api.content(small)["subject"] == other.content(foreign)["subject"] == "Large"
        assert api.raw(held) == with_file(12 * MIB)
        assert tight.metric(QUEUED) == before

        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(api.content, second)
            until(lambda: tight.metric(QUEUED) > before, "the reader to wait")
            slow.close()
        assert waiting.result()["subject"] == "Large"


def test_a_client_that_stops_reading_is_cut_off_once_another_needs_its_memory(tight, mailbox):
    held, second = (delivered(mailbox, with_file(size)) for size in (12 * MIB, 2 * MIB))

    with tight.api(mailbox.api.key) as api, stalled_download(api, held) as slow:
        assert api.content(second)["subject"] == "Large"
        with slow.makefile("rb") as rest:
            assert len(rest.read()) < 12_000_000


def test_a_reader_that_has_waited_long_gets_503(tight, mailbox):
    held, second = (delivered(mailbox, with_file(size)) for size in (12 * MIB, 2 * MIB))

    with tight.api(mailbox.api.key) as api, ThreadPoolExecutor() as pool, ExitStack() as downloads:
        downloads.enter_context(stalled_download(api, held))
        waiting = pool.submit(api.get, f"/api/messages/{second}/content")
        # Each new download of the same email shares the memory, and so keeps it in use.
        while not wait([waiting], timeout=0.2).done:
            downloads.enter_context(stalled_download(api, held))

    assert (waiting.result().status_code, waiting.result().headers["Retry-After"]) == (503, "1")
    assert "MAILRIG_MAX_READ_BYTES" in waiting.result().json()["error"]


def test_pages_of_large_emails_end_early_and_say_where_to_go_on(api, mailbox):
    newest_first = [delivered(mailbox, with_file(size * MIB)) for size in (0, 22, 22, 22)][::-1]
    inquiry = {"apikey": api.key, "namespace": mailbox.id}

    page = ok(api.get("/api/json", params=inquiry))
    rest = ok(api.get("/api/json", params=inquiry | {"offset": 3}))
    native = ok(mailbox.query(include="content"))
    native_rest = mailbox.messages(include="content", cursor=native["nextCursor"])

    assert (page["count"], rest["message"]) == (4, None)
    assert "offset=3" in page["message"]
    assert [each["id"] for each in page["emails"] + rest["emails"]] == newest_first
    assert [each["emailId"] for each in native["messages"] + native_rest] == newest_first
