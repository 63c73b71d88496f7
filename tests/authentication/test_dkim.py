import base64

import dkim
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mailrig_mail.authentication.signing import public_record, sign
from mailrig_runtime.process.offload import Offload
from tests.authentication.mails import KEY, mail, signed

RECORD = public_record(KEY)
KEY_NAME = "s1._domainkey.example.test"
TEXT = st.lists(st.sampled_from([b" ", b" " * 300, b"\t", b"\r\n", b"a", b".", "é".encode()])).map(b"".join)


def signed_by_dkimpy(raw, **how):
    return dkim.sign(raw, b"s1", b"example.test", KEY.encode(), **how) + raw


def dkimpy_accepts(raw):
    return dkim.verify(raw, dnsfunc=lambda name, timeout: RECORD)


def record_for(modulus, exponent):
    numbers = [(dkim.asn1.INTEGER, b"\0" + bytes(dkim.crypto.int2str(n))) for n in (modulus, exponent)]
    der = b"".join(b"%c\x82%b%b" % (tag, len(data).to_bytes(2), data) for tag, data in numbers)
    return "p=" + base64.b64encode(b"\x30\x82" + len(der).to_bytes(2) + der).decode()


@settings(max_examples=50)
@given(TEXT, TEXT)
def test_dkimpy_accepts_what_is_signed_here(subject, body):
    above = b"Subject:%b\r\n" % subject.replace(b"\r\n", b"\r\n x")
    assert dkimpy_accepts(signed(mail(above=above, body=body + b"\r\n")))


@pytest.mark.parametrize("header", [b"simple", b"relaxed"])
@pytest.mark.parametrize("body_form", [b"simple", b"relaxed"])
@pytest.mark.parametrize("body", [b"", b"\r\n\r\n", b"no line end", b" a \t b \r\n \r\n\r\n", b"a\rb\r\r\n"])
async def test_what_dkimpy_signs_passes(check, publish_key, header, body_form, body):
    publish_key()
    raw = mail(body=body, above=b"Cc:  a@b.test, \r\n\tc@d.test \r\n")
    assert (await check(signed_by_dkimpy(raw, canonicalize=(header, body_form)))).dkim == "pass"


@pytest.mark.parametrize(
    "raw",
    [
        mail("Jörg <jörg@bücher.test>"),
        mail(above=b"Subject : \xff\xfe\r\nnot a field\r\n"),
        mail(above=b"From app@example.test Mon Jan 1\r\n"),
        mail(above=b"\xef\xbb\xbf"),
        mail(above=b"To: again@example.test\r\n" * 50),
        b"Subject: no author, no body",
        b"",
    ],
)
async def test_odd_mail_can_be_signed_and_passes(check, publish_key, raw):
    publish_key()
    assert signed(raw).endswith(raw)
    assert (await check(signed(raw))).dkim == "pass"


async def test_an_international_domain_signs_in_ascii(check, publish_key):
    publish_key("xn--bcher-kva.test")
    assert (await check(signed(domain="Bücher.test"))).signatures[0].result == "pass"


def test_a_domain_that_would_break_the_field_is_refused():
    with pytest.raises(ValueError, match="not a domain name"):
        sign(mail(), "example.test;\r\nBcc: x", "s1", KEY)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"Hello", b"Hullo"),
        (b"Hi there", b"Bye"),
        (b"/leave", b"/other"),
        (b"One-Click", b"Two-Click"),
        (b"DKIM-Signature", b"From: boss@example.test\r\nDKIM-Signature"),
    ],
)
async def test_a_change_after_signing_fails(check, publish_key, old, new):
    publish_key()
    above = (
        b"List-Unsubscribe: <https://a.test/leave>\r\nList-Unsubscribe-Post: List-Unsubscribe=One-Click\r\n"
    )
    raw = signed(mail(above=above))
    assert b"h=from:from:" in raw
    assert max(map(len, raw.splitlines())) <= 78
    assert (await check(raw)).dkim == "pass"
    assert (await check(raw.replace(old, new))).dkim == "fail"


async def test_a_length_tag_covers_only_that_much_of_the_body(check, publish_key):
    publish_key()
    raw = signed_by_dkimpy(mail(), length=True)
    assert (await check(raw + b"A list's footer\r\n")).dkim == "pass"
    assert (await check(raw.replace(b"Hello", b"Hel"))).dkim == "fail"


@pytest.mark.parametrize(
    ("records", "result"),
    [
        (["unrelated text", RECORD], "pass"),
        ([RECORD + "; h=sha1:sha256; s=other:email; t=y:s;"], "pass"),
        ([record_for(2**2047 + 1, 65537)], "fail"),
        ([], "permerror"),
        (["v=DKIM1; p="], "permerror"),
        (["v=DKIM1; p=AAAA"], "permerror"),
        ([RECORD.replace("DKIM1", "DKIM2")], "permerror"),
        ([RECORD.replace("k=rsa", "k=ed25519")], "permerror"),
        ([RECORD + "; h=sha1"], "permerror"),
        ([RECORD + "; s=tlsrpt"], "permerror"),
        ([record_for(2**1022 + 1, 65537)], "permerror"),
        ([record_for(2**9000 + 1, 65537)], "permerror"),
        ([record_for(2**2047 + 1, 2**2000 + 1)], "permerror"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_the_key_must_be_there_sound_and_meant_for_this(zone, check, records, result):
    zone.add(KEY_NAME, "TXT", *records)
    assert (await check(signed())).dkim == result


async def test_a_strict_key_does_not_sign_for_subdomains(zone, check):
    zone.add(KEY_NAME, "TXT", RECORD + "; t=s")
    assert (await check(signed_by_dkimpy(mail(), identity=b"@news.example.test"))).dkim == "permerror"


async def test_rsa_sha1_never_passes(check, publish_key):
    publish_key()
    assert (await check(signed_by_dkimpy(mail(), signature_algorithm=b"rsa-sha1"))).dkim == "permerror"


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        (b"v=1;", b"v=2;", "neutral"),
        (b"v=1;", b"v=1; v=1;", "neutral"),
        (b"v=1;", b"v=1; l=-1;", "neutral"),
        (b"v=1;", b"v=1; i=@other.test;", "neutral"),
        (b"relaxed/relaxed", b"loose", "neutral"),
        (b" bh=", b" bh=!", "neutral"),
        (b"h=from:from:", b"h=", "permerror"),
        (b"v=1;", b"v=1; x=1000;", "fail"),
    ],
)
async def test_a_bad_field_is_judged_without_its_key(zone, check, old, new, result):
    assert (await check(signed().replace(old, new, 1))).dkim == result
    assert (KEY_NAME, "TXT") not in zone.queries


async def test_one_signature_that_passes_is_enough(zone, check, publish_key):
    publish_key()
    zone.fail("down._domainkey.example.test", "servfail")
    verdicts = await check(signed(signed(signed(), selector="down"), selector="gone"))
    assert [each.result for each in verdicts.signatures] == ["permerror", "temperror", "pass"]
    assert verdicts.dkim == "pass"


async def test_only_the_top_ten_signatures_are_checked(check):
    raw = mail()
    for number in range(12):
        raw = signed(raw, selector=f"n{number}")
    assert [each.selector for each in (await check(raw)).signatures] == [f"n{n}" for n in range(11, 1, -1)]


async def test_megabytes_of_white_space_are_checked_in_another_process(check, publish_key):
    """Quadratic work would take hours here."""
    publish_key()
    raw = signed(mail(above=b"Cc: a" + b" " * 500_000 + b"b\r\n", body=b" \t" * 2_000_000 + b"x\r\n"))
    offload = Offload()
    try:
        verdicts = await check(raw.replace(b" b=", b" b=" + b"\r\n " * 10_000, 1), offload=offload.run)
    finally:
        offload.close()
    assert verdicts.dkim == "pass"
