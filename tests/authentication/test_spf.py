import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mailrig_mail.authentication.spf import spf_result
from tests.authentication.mails import PUBLIC_IP


@pytest.mark.parametrize(
    ("ip", "sender", "helo"),
    [
        (PUBLIC_IP, "", "xn--bcher-kva.test"),
        (PUBLIC_IP, "jo@Bücher.test", "other.test"),
        (PUBLIC_IP, '"jo@other.test"@xn--bcher-kva.test', "other.test"),
        (f"::ffff:{PUBLIC_IP}", "jo@xn--bcher-kva.test", "other.test"),
    ],
)
async def test_the_right_domain_and_address_are_checked(zone, resolver, ip, sender, helo):
    zone.add("xn--bcher-kva.test", "TXT", f"v=spf1 ip4:{PUBLIC_IP} -all")
    assert await spf_result(ip, sender, helo, resolver) == "pass"


async def test_mail_hosts_with_no_ipv6_address_are_not_void_lookups(zone, resolver):
    zone.add("example.test", "TXT", "v=spf1 mx ip6:2001:db8::/32 -all")
    zone.add("example.test", "MX", *(f"10 mx{n}.example.test." for n in range(5)))
    assert await spf_result("2001:db8::1", "jo@example.test", "", resolver) == "pass"


async def test_a_broken_reverse_zone_only_fails_to_match(zone, resolver):
    zone.add("example.test", "TXT", "v=spf1 ptr ~all")
    zone.fail("7.2.0.192.in-addr.arpa", "servfail")
    assert await spf_result(PUBLIC_IP, "jo@example.test", "", resolver) == "softfail"


async def test_a_huge_record_is_refused(zone, resolver):
    zone.add("example.test", "TXT", "v=spf1 exists:" + "a." * 30_000 + "%{d} +all")
    assert await spf_result(PUBLIC_IP, "jo@example.test", "", resolver) == "permerror"


TERMS = st.sampled_from(
    [" a", " mx", " ptr", " include:", " exists:", " redirect=", " exp=", " ip4:", " all"]
)
PIECES = st.sampled_from([*"%{}:/.-+=09rdlspvhic\0é ", "%{", "%{d}", "%{l1r-}", "%{p}", "example.test"])


@settings(max_examples=50, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(TERMS | PIECES, max_size=10), st.text(max_size=5))
async def test_no_record_makes_it_raise(zone, resolver, pieces, local_part):
    zone.remove("example.test")
    zone.add("example.test", "TXT", "v=spf1 " + "".join(pieces))
    result = await spf_result(PUBLIC_IP, f"{local_part}@example.test", "", resolver)
    assert result in ("pass", "fail", "softfail", "neutral", "permerror")
