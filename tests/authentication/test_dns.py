import asyncio
import time
from types import SimpleNamespace

import pytest
from dns.resolver import BaseResolver

from mailrig_contracts.dns import DnsError, NoSuchDomain
from mailrig_runtime.outside.dns import Dns


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=time.monotonic())
    monkeypatch.setattr("mailrig_runtime.outside.dns.time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


async def test_each_type_comes_back_as_plain_values(zone, resolver):
    zone.add("example.test", "TXT", ["v=spf1 ", "-all"])
    zone.add("example.test", "A", "192.0.2.1")
    zone.add("example.test", "AAAA", "2001:db8::1")
    zone.add("example.test", "MX", "20 b.example.test.", "10 a.example.test.")
    zone.add("nomail.test", "MX", "0 .")
    zone.add("1.2.0.192.in-addr.arpa", "PTR", "example.test.")
    assert await resolver.txt("Example.Test.") == [b"v=spf1 -all"]
    assert await resolver.a("example.test") == ["192.0.2.1"]
    assert await resolver.aaaa("example.test") == ["2001:db8::1"]
    assert await resolver.mx("example.test") == [(10, "a.example.test"), (20, "b.example.test")]
    assert await resolver.mx("nomail.test") == [(0, "")]
    assert await resolver.ptr("1.2.0.192.in-addr.arpa") == ["example.test"]


async def test_no_data_differs_from_no_domain(zone, resolver):
    zone.add("example.test", "A", "192.0.2.1")
    assert await resolver.mx("example.test") == []
    with pytest.raises(NoSuchDomain):
        await resolver.mx("host")
    assert zone.queries == [("example.test", "MX"), ("host", "MX")]


@pytest.mark.parametrize("name", ["", ".", "a..test", "a" * 64 + ".test", "a." * 127 + "test", "\ud800.test"])
async def test_an_impossible_name_is_not_asked_about(zone, resolver, name):
    with pytest.raises(NoSuchDomain):
        await resolver.txt(name)
    assert zone.queries == []


async def test_an_international_name_is_asked_in_ascii(zone, resolver):
    zone.add("_dmarc.xn--bcher-kva.test", "TXT", "found")
    assert await resolver.txt("_dmarc.Bücher.test") == [b"found"]


@pytest.mark.parametrize(("size", "queries"), [(1000, 1), (5000, 2)])
async def test_only_an_answer_too_long_for_edns_is_fetched_again_over_tcp(zone, resolver, size, queries):
    zone.add("example.test", "TXT", "x" * size)
    assert await resolver.txt("example.test") == [b"x" * size]
    assert len(zone.queries) == queries


@pytest.mark.parametrize("server_follows", [True, False])
async def test_aliases_are_followed_but_not_in_circles(zone, resolver, server_follows):
    zone.follows_aliases = server_follows
    for alias, target in {"a": "b", "b": "c", "dangling": "gone", "x": "y", "y": "x"}.items():
        zone.add(f"{alias}.test", "CNAME", f"{target}.test.")
    zone.add("c.test", "TXT", "found")
    assert await resolver.txt("a.test") == [b"found"]
    assert await resolver.mx("a.test") == []
    with pytest.raises(NoSuchDomain):
        await resolver.txt("dangling.test")
    with pytest.raises(DnsError):
        await resolver.txt("x.test")


async def test_answers_of_every_kind_are_kept_for_their_ttl(zone, resolver, clock):
    zone.ttl = 30
    zone.add("example.test", "TXT", "found")
    for seconds, queries in [(0, 3), (29, 3), (2, 6)]:
        clock.now += seconds
        assert await resolver.txt("example.test") == [b"found"]
        assert await resolver.a("example.test") == []
        with pytest.raises(NoSuchDomain):
            await resolver.txt("gone.test")
        assert len(zone.queries) == queries


async def test_with_a_ttl_of_zero_a_change_shows_at_once(zone, resolver):
    with pytest.raises(NoSuchDomain):
        await resolver.txt("example.test")
    zone.add("example.test", "TXT", "new")
    assert await resolver.txt("example.test") == [b"new"]


@pytest.mark.parametrize("how", ["timeout", "servfail", "refused"])
async def test_trouble_is_remembered_for_a_few_seconds(zone, clock, how):
    resolver = Dns(("127.0.0.1", zone.port), seconds=0.5)
    zone.fail("example.test", how)
    with pytest.raises(DnsError):
        await resolver.txt("example.test")
    zone.remove("example.test")
    zone.add("example.test", "TXT", "back")
    with pytest.raises(DnsError):
        await resolver.txt("example.test")
    clock.now += 5
    assert await resolver.txt("example.test") == [b"back"]


async def test_a_full_cache_forgets_what_was_used_least_recently(zone):
    zone.ttl = 600
    resolver = Dns(("127.0.0.1", zone.port), cache_size=2)
    for name in "abc":
        zone.add(name, "TXT", name)
    for name in "abacab":
        await resolver.txt(name)
    assert [name for name, _ in zone.queries] == list("abcb")


async def test_callers_share_a_query_that_outlives_one_who_gives_up(zone, resolver):
    zone.add("example.test", "TXT", "found")
    first, *others = (asyncio.create_task(resolver.txt("example.test")) for _ in range(20))
    await asyncio.sleep(0)
    first.cancel()
    assert await asyncio.gather(*others) == [[b"found"]] * 19
    assert len(zone.queries) == 1


async def test_with_no_resolv_conf_every_lookup_is_trouble(monkeypatch, tmp_path):
    read = BaseResolver.read_resolv_conf
    monkeypatch.setattr(BaseResolver, "read_resolv_conf", lambda self, _: read(self, str(tmp_path / "none")))
    monkeypatch.setattr("dns.asyncresolver.Resolver.resolve", lambda *_, **__: pytest.fail("it asked"))
    with pytest.raises(DnsError):
        await Dns(None).txt("example.test")
