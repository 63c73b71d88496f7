import pytest

from tests.authentication.mails import PUBLIC_IP, mail, signed, words

ALLOW = f"v=spf1 ip4:{PUBLIC_IP} -all"


@pytest.mark.parametrize("method", ["spf", "dkim"])
@pytest.mark.parametrize(
    ("author", "vouching", "mode", "result"),
    [
        ("example.test", "example.test", "s", "pass"),
        ("EXAMPLE.test", "example.TEST", "s", "pass"),
        ("example.test", "mail.example.test", "r", "pass"),
        ("example.test", "mail.example.test", "s", "fail"),
        ("a.example.test", "b.example.test", "r", "pass"),
        ("example.test", "other.test", "r", "fail"),
        ("example.test", "notexample.test", "r", "fail"),
        ("my-shop.com", "mail.my-shop.com", "r", "pass"),
        ("my-shop.com", "your-shop.com", "r", "fail"),
        ("shop.co.uk", "mail.shop.co.uk", "r", "pass"),
        ("shop.co.uk", "other.co.uk", "r", "fail"),
        ("shop.co.uk", "co.uk", "r", "fail"),
        ("a.github.io", "b.github.io", "r", "fail"),
        ("bücher.test", "xn--bcher-kva.test", "s", "pass"),
        ("a.公司.cn", "b.xn--55qx5d.cn", "r", "fail"),
    ],
)
async def test_a_pass_counts_only_if_aligned(
    zone, check, publish_key, method, author, vouching, mode, result
):
    zone.add(f"_dmarc.{author}", "TXT", f"v=DMARC1; p=reject; a{method}={mode}")
    raw = mail(f"App <app@{author}>")
    if method == "spf":
        zone.add(vouching, "TXT", ALLOW)
    else:
        publish_key(vouching)
        raw = signed(raw, vouching)
    verdicts = await check(raw, sender=f"bounces@{vouching}")
    assert (getattr(verdicts, method), verdicts.dmarc, verdicts.dmarc_policy) == ("pass", result, "reject")


@pytest.mark.parametrize(
    ("own", "organization", "result", "policy"),
    [
        ([], [], "none", None),
        ([], ["v=DMARC1; p=reject"], "fail", "reject"),
        ([], ["v=DMARC1; p=reject; sp=quarantine"], "fail", "quarantine"),
        (["v=DMARC1; p=none; sp=reject"], ["v=DMARC1; p=reject"], "fail", "none"),
        (["v=spf1 -all"], ["v=DMARC1; p=reject"], "fail", "reject"),
        (["other", "v = DMARC1 ; P = Reject ; what; adkim=x;"], [], "fail", "reject"),
        (["v=DMARC1; p=none", "v=DMARC1; p=reject"], ["v=DMARC1; p=reject"], "none", None),
        (["p=reject; v=DMARC1", "v=DMARC10; p=reject"], [], "none", None),
        (["v=DMARC1; p=bounce"], [], "none", None),
        (["v=DMARC1; p=reject; sp=bounce"], [], "none", None),
        (["v=DMARC1; rua=mailto:reports@example.test"], [], "fail", "none"),
    ],
)
async def test_the_policy_is_the_domains_own_or_its_organizations(
    zone, check, own, organization, result, policy
):
    zone.add("_dmarc.a.b.example.test", "TXT", *own)
    zone.add("_dmarc.b.example.test", "TXT", "v=DMARC1; p=none")
    zone.add("_dmarc.example.test", "TXT", *organization)
    verdicts = await check(mail("app@a.b.example.test"))
    assert (verdicts.dmarc, verdicts.dmarc_policy) == (result, policy)


@pytest.mark.parametrize(
    ("raw", "result"),
    [
        (b"Subject: Hi\r\n\r\n", "permerror"),
        (mail(above=b"From: app@example.test\r\n"), "permerror"),
        (mail("a@example.test, b@other.test"), "permerror"),
        (mail("<example.test>"), "permerror"),
        (mail("app@[192.0.2.7]"), "permerror"),
        (mail("a@example.test, b@example.test"), "pass"),
        (mail('"app@example.test" <app@other.test>'), "none"),
    ],
)
async def test_from_must_name_one_domain(zone, check, raw, result):
    zone.add("example.test", "TXT", ALLOW)
    zone.add("_dmarc.example.test", "TXT", "v=DMARC1; p=reject")
    assert (await check(raw)).dmarc == result


async def test_a_bounce_is_aligned_by_its_helo_name(zone, check):
    zone.add("mx.example.test", "TXT", ALLOW)
    zone.add("_dmarc.example.test", "TXT", "v=DMARC1; p=reject")
    assert words(await check(mail(), sender="")) == ("pass", "none", "pass")


@pytest.mark.parametrize(("domain", "result"), [("example.test", "temperror"), ("other.test", "fail")])
async def test_trouble_leaves_the_result_open_only_if_that_check_is_aligned(zone, check, domain, result):
    zone.add("_dmarc.example.test", "TXT", "v=DMARC1; p=reject")
    zone.fail(domain, "servfail")
    zone.fail(f"s1._domainkey.{domain}", "servfail")
    assert words(await check(mail(), sender=f"app@{domain}")) == ("temperror", "none", result)
    assert words(await check(signed(domain=domain), sender="a@b.test")) == ("none", "temperror", result)


async def test_trouble_with_the_record_is_temporary(zone, check):
    zone.fail("_dmarc.example.test", "servfail")
    assert (await check(mail("app@news.example.test"))).dmarc == "temperror"
