import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mailrig_mail.authentication.signing import public_record
from mailrig_mail.authentication.verdicts import Signature, Verdicts
from tests.authentication.mails import KEY, PUBLIC_IP, mail, signed, words

ALL_PASS = b"mx.test; spf=pass smtp.mailfrom=a.test; dkim=pass header.d=a.test header.s=k; dmarc=pass"
FUZZ = settings(max_examples=50, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture(autouse=True)
def records(zone, publish_key):
    publish_key()
    zone.add("example.test", "TXT", f"v=spf1 ip4:{PUBLIC_IP} ip4:127.0.0.1 -all")
    zone.add("_dmarc.example.test", "TXT", "v=DMARC1; p=quarantine")


def reported(*headers, raw=None):
    return b"".join(b"Authentication-Results: %b\r\n" % header for header in headers) + (raw or mail())


@pytest.mark.parametrize("ip", [PUBLIC_IP, "127.0.0.1"])
async def test_signed_mail_is_checked_in_full_from_any_address(check, ip):
    signatures = (Signature("example.test", "s1", "pass"),)
    assert await check(signed(), ip=ip) == Verdicts("pass", "pass", "pass", signatures, "quarantine")


@pytest.mark.parametrize(
    "ip", ["127.0.0.1", "10.1.2.3", "172.17.0.2", "192.168.1.1", "::1", "::ffff:10.0.0.1", "fe80::1%eth0", ""]
)
@pytest.mark.parametrize(
    "raw", [mail(), mail(body=signed()), mail(above=b"X-Google-DKIM-Signature: v=1\r\n")]
)
async def test_unsigned_mail_from_a_private_address_costs_no_query(zone, check, ip, raw):
    assert await check(raw, ip=ip) == Verdicts("none", "none", "none")
    assert zone.queries == []


def test_nor_does_it_import_the_slow_libraries():
    script = """if True:
        import asyncio, sys
        from mailrig_mail.authentication.verdicts import authenticate
        from mailrig_runtime.outside.dns import Dns
        asyncio.run(authenticate(b"To: jo", ip="::1", helo="", sender="", resolver=None, offload=None))
        assert not {"spf", "dkim", "dns", "publicsuffixlist", "nacl"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("silent", "expected"),
    [
        ("example.test", ("temperror", "pass", "pass")),
        ("s1._domainkey.example.test", ("pass", "temperror", "pass")),
        ("_dmarc.example.test", ("pass", "pass", "temperror")),
    ],
)
async def test_what_is_late_is_temperror_and_the_rest_stands(zone, check, silent, expected):
    # The others come from the cache, so that a busy machine cannot make them late too.
    zone.ttl = 600
    zone.fail(silent)
    await check(signed(), seconds=0.2)
    assert words(await check(signed(), seconds=0.4)) == expected


async def test_losing_the_hashing_process_is_temperror_and_logged(check, caplog):
    async def killed(*_):
        raise RuntimeError("killed")

    assert words(await check(signed(), offload=killed)) == ("pass", "temperror", "pass")
    assert "killed" in caplog.text
    caplog.clear()


@pytest.mark.parametrize("upstreams", [(), ["10.0.0.0/8", "2001:db8::/32", "nonsense"]])
async def test_anyone_elses_results_header_is_ignored(check, upstreams):
    verdicts = await check(reported(ALL_PASS), ip="198.51.100.1", trusted_upstreams=upstreams)
    assert words(verdicts) == ("fail", "none", "fail")


@pytest.mark.parametrize(("ip", "upstream"), [("::ffff:10.0.0.5", "10.0.0.0/24"), (PUBLIC_IP, PUBLIC_IP)])
async def test_a_trusted_upstreams_results_are_taken_with_no_query(zone, check, ip, upstream):
    verdicts = await check(reported(ALL_PASS, raw=signed()), ip=ip, trusted_upstreams=[upstream])
    assert verdicts == Verdicts("pass", "pass", "pass", (Signature("a.test", "k", "pass"),))
    assert zone.queries == []


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (b"mx.test; none", ("none", "none", "none")),
        (b"mx.test 1;\r\n SPF = SoftFail; dkim/1=fail; dmarc=fail (p=none)", ("softfail", "fail", "fail")),
        (b"spf=pass (sender IP is 192.0.2.7) smtp.mailfrom=example.test", ("pass", "none", "pass")),
        (b"mx.test; spf=pass smtp.mailfrom=other.test", ("pass", "none", "fail")),
        (
            b"mx.test; spf=pass smtp.helo=example.test; spf=fail smtp.mailfrom=a.test",
            ("fail", "none", "fail"),
        ),
        (b"mx.test; dkim=fail header.d=a.test; dkim=pass header.i=@example.test", ("none", "pass", "pass")),
        (
            b'mx.test; spf=fail (a (b); dkim=pass ) smtp.mailfrom="; dmarc=pass "@a.test',
            ("fail", "none", "fail"),
        ),
        (b"mx.test; spf=none; dmarc=bestguesspass", ("none", "none", "fail")),
    ],
)
async def test_only_the_topmost_header_counts_and_dmarc_builds_on_it(check, header, expected):
    verdicts = await check(reported(header, ALL_PASS), ip="10.0.0.5", trusted_upstreams=["10.0.0.5"])
    assert words(verdicts) == expected


async def test_what_the_upstream_left_out_is_checked_here(check):
    raw = reported(b"mx.test; spf=softfail", raw=signed())
    assert words(await check(raw, trusted_upstreams=[PUBLIC_IP])) == ("softfail", "pass", "pass")


def damaged(whole):
    patch = st.binary(max_size=4) | st.sampled_from(
        [b";", b"=", b"\r\n", b"\n ", b":", b"(", b'"', b"; l=9;"]
    )
    cuts = st.tuples(st.integers(0, len(whole)), st.integers(0, 8), patch)

    def apply(cuts):
        data = whole
        for at, length, new in cuts:
            data = data[:at] + new + data[at + length :]
        return data

    return st.lists(cuts, max_size=4).map(apply)


@FUZZ
@given(st.binary() | damaged(reported(b"mx.test; spf=pass (x)", raw=signed())), st.text(), st.booleans())
async def test_no_bytes_make_it_raise(zone, check, raw, sender, trusted):
    zone.ttl = 600
    verdicts = await check(raw, sender=sender, helo=sender, trusted_upstreams=[PUBLIC_IP] * trusted)
    assert "temperror" not in words(verdicts)
    assert signed(raw).endswith(raw)


@FUZZ
@given(damaged(public_record(KEY).encode()), damaged(b"v=DMARC1; p=none; rua=mailto:a@b.test"))
async def test_no_published_record_makes_it_raise(zone, check, key, policy):
    for name, record in {"s1._domainkey.example.test": key, "_dmarc.example.test": policy}.items():
        zone.remove(name)
        zone.add(name, "TXT", record)
    assert "temperror" not in words(await check(signed(), sender="", helo=""))
