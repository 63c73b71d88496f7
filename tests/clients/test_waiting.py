import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

import mailrig
from tests.harness.mail import letter
from tests.harness.waiting import PATIENCE, until

NOON = 1_700_000_000_000
WELCOME = (
    '<a href="https://a.test/"><img src="https://a.test/logo.png"></a>'
    '<p onclick="x()"><a href="https://a.test/confirm?t=8f3a9c1d2e4b">Confirm your address</a></p>'
    "<p>The manual is at https://a.test/docs</p>"
)


def subjects(messages):
    return [each.subject for each in messages]


@pytest.fixture
def fronted(front, api, box):
    with mailrig.Client(front.url, api.key) as client:
        yield client.mailbox(box.id)


def test_a_wait_gives_the_newest_match_with_its_content(box, deliver):
    deliver("Verify 1", "Verify 2", subaddress="signup", text="Your code is 481516", X_Run="7")
    deliver("Verify 3")

    message = box.wait(
        subject="Verify", subaddress="signup", from_="APP@example.com", to=box.address("signup")
    )

    assert (message.subject, message.codes, message.headers["x-run"]) == ("Verify 2", ["481516"], "7")
    assert (message.envelope.to, message.spf_result) == ([box.address("signup")], "none")
    assert box.wait(after=message.time - timedelta(days=1)).subject == "Verify 3"


def test_after_a_message_means_later_even_within_its_millisecond(api, box, deliver, redate):
    deliver("Code 1", "Other", "Code 2")
    redate(api, box.id, NOON)
    second, other, first = box.messages()

    assert box.wait(subject="Code", after=other) == box.wait(after=first) == second
    assert subjects(box.messages(after=first)) == ["Code 2", "Other"]
    box.assert_no_mail(after=second, timeout=0.01)


def test_a_wait_for_a_resent_code_holds_until_it_comes(front, fronted, deliver):
    deliver("First")
    first = fronted.wait()

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(fronted.wait, after=first, timeout=1000)
        until(lambda: "min=2" in front.asked[-1])
        deliver("Second")

        assert waiting.result().subject == "Second"


def test_a_wait_fits_itself_under_the_servers_cap(replica, api, box, deliver, monkeypatch):
    monkeypatch.setattr("mailrig._finding.LONGEST_POLL", 300)
    deliver("Hello")

    with mailrig.Client(replica.url, api.key) as client:
        assert client.mailbox(box.id).wait(timeout=1000).subject == "Hello"


def test_a_long_wait_is_many_polls(front, fronted, deliver, monkeypatch):
    monkeypatch.setattr("mailrig._finding.LONGEST_POLL", 0.01)

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(fronted.wait_for, 2, timeout=PATIENCE)
        until(lambda: len(front.asked) > 3)
        deliver("One", "Two")

        assert subjects(waiting.result()) == ["Two", "One"]


def test_a_wait_sits_out_an_outage(front, fronted, deliver):
    deliver("Hello")
    front.troubles = [503, "hang up", 502]

    assert fronted.wait().subject == "Hello"


def test_an_outage_is_never_taken_for_no_mail(front, fronted):
    front.lasting = "hang up"

    with pytest.raises(mailrig.UnreachableError):
        fronted.assert_no_mail(timeout=0.1)


def test_a_timeout_lists_what_did_arrive(box, deliver):
    with pytest.raises(AssertionError, match="Nothing has arrived"):
        box.wait(timeout=0)
    deliver("Welcome \x1b[2J")

    with pytest.raises(TimeoutError, match=r"(?s)subject 'Verify'.*'Welcome.*app@example.com") as raised:
        box.wait(subject="Verify", timeout=0.01)
    with pytest.raises(mailrig.WaitTimeoutError, match="Only 1 of 2"):
        box.wait_for(2, timeout=0)

    assert "\x1b" not in str(raised.value)


def test_unexpected_mail_is_named(box, deliver):
    deliver("Newsletter")

    box.assert_no_mail(subject="Invoice", timeout=0)
    with pytest.raises(mailrig.UnexpectedMailError, match="Newsletter"):
        box.assert_no_mail(timeout=PATIENCE)


@pytest.mark.parametrize("wrong", [{"subjcet": "x"}, {"after": "yesterday"}, {"timeout": float("nan")}])
def test_a_mistaken_argument_is_not_ignored(box, wrong):
    with pytest.raises((TypeError, ValueError)):
        box.assert_no_mail(**wrong)


def test_lists_follow_cursors(box, deliver, monkeypatch):
    monkeypatch.setattr("mailrig._steps._PAGE", 2)
    deliver(*"12345")

    assert subjects(box.messages()) == subjects(box.wait_for(5)) == list("54321")
    assert subjects(box.summaries(limit=3)) == list("543")


def test_watching_gives_each_message_once_even_one_that_was_overtaken(api, box, deliver, redate):
    deliver("Old", "Quick")
    redate(api, box.id, NOON - 3_600_000, "Old")
    redate(api, box.id, NOON, "Quick")
    watching = box.watch()
    seen = [next(watching), next(watching)]

    deliver("Slow")
    redate(api, box.id, NOON - 7_200_000, "Slow")
    seen.append(next(watching))
    deliver("Last")

    assert subjects([*seen, next(watching)]) == ["Old", "Quick", "Slow", "Last"]


def test_a_link_is_found_by_its_text(box, deliver):
    html = '<a href="https://a.test/1">Do not verify</a> <a href="https://a.test/2"> Verify </a>'
    deliver("HTML", html=html)
    deliver("Text", text="See https://a.test/help and https://a.test/reset?t=1")
    text, rich = box.messages()

    assert (rich.link("verify"), rich.link("not")) == ("https://a.test/2", "https://a.test/1")
    assert text.link("/reset") == "https://a.test/reset?t=1"
    with pytest.raises(AssertionError, match=r"'Do not verify' -> 'https://a.test/1'"):
        rich.link("Unsubscribe")


def test_a_message_has_its_action_link_urls_addresses_and_untouched_html(client, rig, box):
    rig.deliver([box.address()], letter(html=WELCOME, To="Zoë <zoe@example.com>", Reply_To="desk@a.test"))

    message = box.wait()

    assert message.link() == message.action_link == "https://a.test/confirm?t=8f3a9c1d2e4b"
    assert message.link("/docs") == message.urls[-1] == "https://a.test/docs"
    assert message.addresses.to == [mailrig.Address(name="Zoë", address="zoe@example.com")]
    assert message.addresses.reply_to == [mailrig.Address(name="", address="desk@a.test")]
    assert client.message(message.id).addresses == message.addresses
    assert client.html(message.id).strip() == WELCOME != message.html.strip()


def test_with_no_action_link_no_other_link_is_taken_for_it(client, box, deliver):
    deliver("News", html='<p>Nothing is new. <a href="https://a.test/unsubscribe">Unsubscribe</a></p>')
    deliver("Plain")
    plain, news = box.messages()

    with pytest.raises(mailrig.LinkNotFoundError, match=r"(?s)asks its reader to follow.*'Unsubscribe' ->"):
        news.link()
    with pytest.raises(mailrig.LinkNotFoundError, match="has no links"):
        plain.link()
    assert client.html(plain.id) is None


def test_an_older_server_still_gives_its_first_link(front, fronted, deliver):
    deliver("Hello", html=WELCOME)
    front.rewrite = lambda body: re.sub(rb'"(urls|actionLink|addresses)":', rb'"no-\1":', body)

    message = fronted.wait()

    assert (message.link(), message.action_link, message.urls) == ("https://a.test/", None, message.links)
    assert message.addresses.from_ == [mailrig.Address(name="", address="app@example.com")]


@pytest.mark.parametrize("name", ["subject", "to", "from_", "subaddress", "search"])
def test_an_empty_filter_does_not_match_all_mail(box, name):
    with pytest.raises(ValueError, match=f"{name} must not be empty"):
        box.wait(**{name: ""}, timeout=0)


def test_fields_of_a_newer_server_are_ignored(front, fronted, deliver):
    deliver("Hello")
    front.rewrite = lambda body: body.replace(b'"from":', b'"novel":[1],"from":')

    assert fronted.wait().subject == "Hello"


async def test_the_async_client_does_the_same(front, api):
    async with mailrig.AsyncClient(api.server.url, api.key) as client:
        box = await client.create_mailbox()
        message, sent = await asyncio.gather(box.wait(), client.send(box.address(), "Hello", text="Hi"))

        assert message.id == sent.id == (await anext(box.watch())).id
        assert (await client.wait_for_outcome(sent.id)).status == "received"
        assert await client.html(sent.id) is None
        with pytest.raises(mailrig.WaitTimeoutError, match="Hello"):
            await box.wait(after=message, timeout=0)

    async with mailrig.AsyncClient(front.url, api.key) as client:
        box = await client.mailbox(box.address())
        front.troubles = ["hang up", 503]
        assert (await box.wait()).id == sent.id


def test_an_argument_of_the_wrong_kind_is_named(client, rig, box):
    rig.deliver([box.address()], letter("Verify"))

    with pytest.raises(TypeError, match="subject must be a string, not Pattern"):
        box.assert_no_mail(subject=re.compile("Ver"))
    with pytest.raises(TypeError, match="text must be a string, not Pattern"):
        box.wait().link(re.compile("Ver"))
    with pytest.raises(TypeError, match="sent_to"):
        box.wait(sent_to="a@example.com")
    with pytest.raises(ValueError, match="limit must be 0 or more"):
        box.messages(limit=-1)
    with pytest.raises(TypeError, match="timeout must be a number of seconds, not NoneType"):
        box.wait(timeout=None)
    with pytest.raises(TypeError, match=r"not Message: pass its \.id"):
        client.reply(box.wait(), text="Thanks")
