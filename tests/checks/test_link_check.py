"""Every link here leads to a server of the test's own, on loopback."""

import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from mailrig_core.checks import outcomes, probing
from mailrig_runtime.outside import network
from mailrig_runtime.process.certificates import ensure_self_signed
from mailrig_runtime.settings import Settings
from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.site import Site
from tests.harness.waiting import until


@pytest.fixture
def site():
    with Site() as site:
        yield site


@pytest.fixture(scope="module")
def trusting(rig, start_for_module):
    limits = {"link_check_max_links": 12, "link_check_max_redirects": 3, "link_check_concurrency": 3}
    settings = {"link_check_allow_private": True, "link_check_exclude": "/Unsubscribe", **limits}
    return start_for_module(Run(rig, "gateway", **settings))


def linking(mailbox, *urls, html="", text="Hi"):
    html += "".join(f'<a href="{url}">link</a>' for url in urls)
    return f"/api/messages/{mailbox.receive(letter(text=text, html=html))['emailId']}/link-check"


@pytest.fixture
def check(trusting, api, mailbox):
    with trusting.api(api.key) as client:
        yield lambda *urls, options=None, **parts: ok(
            client.post(linking(mailbox, *urls, **parts), json=options)
        )


def outcomes_of(report):
    return [(each["outcome"], each["statusCode"]) for each in report["links"]]


def test_each_link_and_image_is_asked_for_once_with_head(check, site):
    html = f"""<style>@import url({site.url}/a.css); td {{ background: url('{site.url}/bg.png') }}</style>
        <img src="{site.url}/404/logo.png" srcset="{site.url}/a,b.png 2x, {site.url}/c.png 3x">
        <img src="cid:logo"><a href="#top">Up</a><!-- <a href="{site.url}/old"> -->
        <!--[if mso]><v:roundrect href="{site.url}/outlook"></v:roundrect><![endif]-->"""

    report = check(f"{site.url}/go", f"{site.url}/go", html=html, text=f"{site.url}/go or {site.url}/text.")

    assert {each["url"].removeprefix(site.url): each["kind"] for each in report["links"]} == {
        **dict.fromkeys(["/404/logo.png", "/a,b.png", "/c.png", "/bg.png"], "image"),
        **dict.fromkeys(["/outlook", "/go", "/text"], "link"),
        "/a.css": "resource",
    }
    assert [visit.method for visit in site.visits] == ["HEAD"] * 8
    assert (report["passed"], report["ok"], report["broken"]) == (False, 7, 1)
    assert report["links"][0] == {
        "url": f"{site.url}/404/logo.png",
        "kind": "image",
        "outcome": "broken",
        "statusCode": 404,
        "status": "Not Found",
        "reason": None,
        "redirects": [],
    }


def test_an_answer_that_does_not_tell_is_unknown_and_no_get_follows(check, site):
    report = check(*(f"{site.url}/{path}" for path in (405, 501, 403, 429, "garbage")))

    assert outcomes_of(report) == [("unknown", code) for code in (405, 501, 403, 429, None)]
    assert all(each["reason"] for each in report["links"])
    assert {visit.method for visit in site.visits} == {"HEAD"}
    assert not report["passed"]


def test_links_that_lead_nowhere_say_why(check, site, dns):
    dns.fail("flaky.links.test", "servfail")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        expected = {
            f"http://127.0.0.1:{unheard.getsockname()[1]}/": ("broken", "refuses"),
            "http://nowhere.links.test/": ("broken", "does not exist"),
            "http://flaky.links.test/": ("unknown", "looked up"),
            f"https://127.0.0.1:{site.port}/": ("broken", "TLS"),
            f"{site.url}/302": ("broken", "no place"),
            f"{site.url}/302?to=http://[": ("broken", "not valid"),
            "http://127.0.0.1:99999/": ("broken", "no valid host"),
            "http:///x": ("broken", "no valid host"),
            "/relative": ("broken", "scheme"),
            "": ("broken", "empty"),
            f"{site.url}/{'a' * 9000}": ("unchecked", "longer"),
            "mailto:help@example.com": ("skipped", "not a web link"),
            "myapp://open": ("skipped", "not a web link"),
        }
        report = check(*expected)

    for link, (outcome, words) in zip(report["links"], expected.values(), strict=True):
        assert (link["outcome"], words in link["reason"]) == (outcome, True), link


def test_a_certificate_that_a_browser_would_refuse_is_broken(check, tmp_path):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*ensure_self_signed(tmp_path, "app.links.test"))
    with Site(tls) as site:
        (link,) = check(site.url)["links"]

    assert (link["outcome"], site.visits) == ("broken", [])
    assert "signed certificate" in link["reason"]


def test_a_signed_link_is_sent_as_it_was_written(check, site):
    assert check(f"{site.url}/a%2Fb/%7Eé?sig=x%2Fy%3D%3A+z&amp;b=1 2#part")["passed"]

    assert site.paths == ["/a%2Fb/%7E%C3%A9?sig=x%2Fy%3D%3A+z&b=1%202"]


def test_redirects_are_followed_up_to_a_limit_unless_asked_not_to(check, site):
    urls = f"{site.url}/302?to=/404", f"{site.url}/loop"

    followed = check(*urls)

    assert outcomes_of(followed) == [("broken", 404), ("unknown", None)]
    assert followed["links"][0]["redirects"] == [f"{site.url}/404"]
    assert "MAILRIG_LINK_CHECK_MAX_REDIRECTS" in followed["links"][1]["reason"]
    assert site.paths.count("/loop") == 4
    assert outcomes_of(check(*urls, options={"follow": False})) == [("ok", 302), ("ok", 302)]


def test_a_redirect_carries_no_cookie_and_no_password_to_another_host(check, site, dns):
    dns.add("app.links.test", "A", "127.0.0.1")
    with Site() as other:
        away = quote(f"/302?to=http://app.links.test:{other.port}/away")
        assert check(f"http://ada:secret@app.links.test:{site.port}/302?to={away}")["passed"]

    assert [visit.headers["Authorization"] for visit in site.visits] == ["Basic YWRhOnNlY3JldA=="] * 2
    assert "Cookie" not in site.visits[1].headers
    assert not {"Authorization", "Cookie", "Referer"} & set(other.visits[0].headers)


def test_a_link_that_is_left_out_is_not_requested_even_behind_a_redirect(check, site):
    hidden = f"{site.url}/302?to=/v%2565rify"
    urls = f"{site.url}/Verify?token=1", hidden, f"{site.url}/unsubscribe", f"{site.url}/help"

    report = check(*urls, options={"exclude": ["/verify"]})

    assert [each["outcome"] for each in report["links"]] == ["skipped"] * 3 + ["ok"]
    assert site.paths == [hidden.removeprefix(site.url), "/help"]
    assert report["passed"]


def test_links_past_the_limit_are_unchecked(check, site):
    report = check(*(f"{site.url}/page/{number}" for number in range(1005)))

    assert (report["passed"], report["ok"], report["unchecked"]) == (False, 12, 993)
    assert len(report["links"]) == 1000
    assert "MAILRIG_LINK_CHECK_MAX_LINKS" in report["links"][-1]["reason"]
    assert len(site.visits) == 12


def test_only_a_few_links_are_asked_for_at_once(check, site, trusting, api):
    with ThreadPoolExecutor(1) as pool, trusting.api(api.key) as client:
        running = pool.submit(check, *(f"{site.url}/hang/{number}" for number in range(9)))
        until(lambda: len(site.visits) >= 3, "the first requests")
        ok(client.get("/api/mailboxes"))
        assert len(site.visits) == 3
        site.released.set()

        assert running.result()["ok"] == 9


def test_a_check_ends_in_time_and_uses_no_proxy(rig, start, api, mailbox, site, monkeypatch):
    limits = {"link_check_timeout": 1, "link_check_seconds": 1.9, "link_check_concurrency": 1}
    path = linking(mailbox, *(f"{site.url}/hang/{number}" for number in range(3)))
    with Site() as proxy:
        with monkeypatch.context() as environment:
            for name in ("http_proxy", "no_proxy"):
                environment.delenv(name, raising=False)
            environment.setenv("HTTP_PROXY", proxy.url)
            environment.setenv("NO_PROXY", "")
            gateway = start(Run(rig, "gateway", link_check_allow_private=True, **limits))
        # The harness itself went through it, to ask whether the gateway is ready.
        proxy.visits.clear()
        with gateway.api(api.key) as client:
            first, *_, last = ok(client.post(path))["links"]

    assert (first["outcome"], last["outcome"]) == ("unknown", "unchecked")
    assert "MAILRIG_LINK_CHECK_TIMEOUT" in first["reason"]
    assert "MAILRIG_LINK_CHECK_SECONDS" in last["reason"]
    assert not proxy.visits


def test_private_addresses_are_not_dialled_by_default_and_the_result_says_so(api, mailbox, site, dns):
    dns.add("inside.links.test", "A", "127.0.0.1")
    hosts = ["127.0.0.1", "127.1", "0x7f000001", "2130706433", "127.0.0.1.", "[::1]", "[::ffff:127.0.0.1]"]
    hosts += ["localhost", "inside.links.test", "ada@127.0.0.1", "１２７.０.０.１"]

    report = ok(api.post(linking(mailbox, *(f"http://{host}:{site.port}/" for host in hosts))))

    assert (report["passed"], report["unchecked"]) == (False, len(hosts))
    assert all("MAILRIG_LINK_CHECK_ALLOW_PRIVATE" in each["reason"] for each in report["links"])
    assert not site.visits


@pytest.mark.parametrize("host", ["127.0.0.1", "127.1", "inside.links.test"])
async def test_a_redirect_to_a_private_address_is_not_followed(site, host):
    class Guard(network.AddressGuard):
        """Lets one name through, as if loopback were its public address."""

        async def resolve(self, host):
            return ["127.0.0.1"] if host == "public.links.test" else await super().resolve(host)

    async def loopback(name):
        return ["127.0.0.1"]

    guard = Guard(SimpleNamespace(a=loopback, aaaa=loopback), allows_private=False)
    inside = f"http://{host}:{site.port}/inside"
    link = outcomes.CheckedLink(f"http://public.links.test:{site.port}/302?to={inside}", "link")

    async with probing.Prober(guard, Settings(), follow=True, excluded=()) as prober:
        checked = await prober.probe(link)

    assert (checked.outcome, checked.redirects) == ("unchecked", (inside,))
    assert "MAILRIG_LINK_CHECK_ALLOW_PRIVATE" in checked.reason
    assert len(site.visits) == 1


def test_bad_requests_ask_for_no_link(trusting, rig, api, mailbox, site):
    path = linking(mailbox, site.url)

    with trusting.api(api.key) as client, rig.new_org() as stranger:
        assert "excludes" in refused(client.post(path, json={"excludes": ["a"]}), 400)
        assert "empty" in refused(client.post(path, json={"exclude": [""]}), 400)
        assert "JSON body" in refused(client.post(path, params={"exclude": "a"}), 400)
        assert client.get(path).status_code == 405
        assert refused(stranger.post(path), 404) == "Email not found"
    assert not site.visits
