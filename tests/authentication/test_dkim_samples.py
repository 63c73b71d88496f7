import json

import pytest

from tests.harness.mail import shared

SAMPLES = shared("samples/dkim")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


@pytest.fixture(autouse=True)
def keys(zone):
    for name, record in json.loads((SAMPLES / "keys.json").read_text()).items():
        zone.add(name, "TXT", record)


@pytest.mark.parametrize("line_end", [b"\r\n", b"\n"])
@pytest.mark.parametrize("name", EXPECTED)
async def test_every_signature_gets_the_expected_verdict(check, name, line_end):
    verdicts = await check((SAMPLES / name).read_bytes().replace(b"\r\n", b"\n").replace(b"\n", line_end))
    assert [(each.domain, each.selector, each.result) for each in verdicts.signatures] == [
        (each["d"], each["s"], each["verdict"]) for each in EXPECTED[name]
    ]


async def test_the_expired_one_passed_in_its_day(check, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1667843664)
    assert (await check((SAMPLES / "mail-auth/005-topicbox.eml").read_bytes())).dkim == "pass"
