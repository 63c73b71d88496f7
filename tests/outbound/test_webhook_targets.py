"""The guard on callback URLs. The resolver is a fake, and a connection that was tried would fail the test."""

from types import SimpleNamespace

import aiohappyeyeballs
import pytest

from mailrig_contracts.dns import NoSuchDomain
from mailrig_core.callbacks.targets import Targets, UnsafeTarget
from mailrig_runtime.outside.network import is_public
from mailrig_runtime.settings import Settings
from mailrig_webhooks.posting import Poster
from tests.harness.api import ok, refused

PRIVATE = [
    *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.0.1", "169.254.169.254", "100.64.0.1"),
    *("192.0.0.9", "198.18.0.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"),
    *("::", "::1", "fd00::1", "fe80::1", "fec0::1", "ff02::1", "2001:db8::1"),
    *("::ffff:127.0.0.1", "::ffff:100.64.0.1", "::10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::", "2001::1"),
]
PUBLIC = "93.184.215.14"


class FakeResolver:
    addresses = ()

    async def a(self, name):
        if not self.addresses:
            raise NoSuchDomain
        return [each for each in self.addresses if ":" not in each]

    async def aaaa(self, name):
        return [each for each in self.addresses if ":" in each]


@pytest.fixture
def resolver():
    return FakeResolver()


@pytest.fixture
def targets(resolver):
    return Targets(SimpleNamespace(settings=Settings(dns_server="127.0.0.1"), dns=resolver))


@pytest.fixture
async def poster(targets, monkeypatch):
    async def never(*arguments, **keywords):
        pytest.fail("a connection was tried")

    monkeypatch.setattr(aiohappyeyeballs, "start_connection", never)
    yield (poster := Poster(targets, 5))
    await poster.close()


@pytest.mark.parametrize("address", PRIVATE)
async def test_a_private_address_is_refused_when_registered_and_when_dialled(
    targets, resolver, poster, address
):
    resolver.addresses = [PUBLIC]
    await targets.check("https://hooks.example.com/")
    resolver.addresses = [PUBLIC, address]

    for url in (
        "https://hooks.example.com/",
        f"https://[{address}]/" if ":" in address else f"https://{address}/",
    ):
        with pytest.raises(UnsafeTarget, match="private"):
            await targets.check(url)
        assert "private" in (await poster.post(url, "{}", {})).error


@pytest.mark.parametrize(
    "url",
    [
        *("http://example.com/", "ftp://example.com/", "example.com", "", "https://", "https://a b/"),
        *(
            "https://localhost/",
            "https://LOCALHOST./",
            "https://app.localhost/",
            "https://db/",
            "https://a.internal/",
        ),
        *(
            "https://2130706433/",
            "https://0x7f.1/",
            "https://017700000001/",
            "https://127.1./",
            "https://①②⑦.0.0.1/",
        ),
        *(
            "https://user:secret@example.com/",
            "https://example.com\\@127.0.0.1/",
            "https://example.com:99999/",
        ),
        *("https://[::1%25lo]/", "https://[/", "https://example.com/\r\nHost: x"),
    ],
)
async def test_an_unsafe_or_malformed_url_is_refused(targets, url):
    with pytest.raises(UnsafeTarget):
        await targets.check(url)


def test_public_addresses_are_public():
    assert all(map(is_public, [PUBLIC, f"::ffff:{PUBLIC}", "2606:4700::1111"]))


def test_the_api_applies_the_guard_and_takes_a_name_that_does_not_resolve_yet(rig, dns):
    api = rig.new_org()
    dns.add("inward.example.com", "A", "127.0.0.1")

    assert refused(api.post("/api/callbacks", json={"url": "https://inward.example.com/"}), 400).startswith(
        "url: "
    )
    assert ok(api.post("/api/callbacks", json={"url": "https://not-yet.example.com/hook"}), 201)
