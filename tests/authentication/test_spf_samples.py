"""The openspf.org suite for RFC 7208, over sockets."""

import pytest

from mailrig_mail.authentication.spf import spf_result
from mailrig_runtime.outside.dns import Dns
from tests.harness.dns import DnsServer
from tests.harness.mail import shared

yaml = pytest.importorskip("yaml")
SCENARIOS = list(yaml.load_all(shared("samples/spf/rfc7208-tests.yml").read_bytes(), yaml.BaseLoader))
OTHERS = ("A", "AAAA", "MX", "PTR", "CNAME")
CASES = [
    pytest.param(scenario["zonedata"], case, id=name)
    for scenario in SCENARIOS
    for name, case in scenario["tests"].items()
]


def publish(zone, name, entries):
    """As the suite asks of its drivers: type SPF stands for TXT, unless the name has TXT entries too."""
    records = [record for entry in entries if entry != "TIMEOUT" for record in entry.items()]
    text_type = "TXT" if any(type == "TXT" for type, _ in records) else "SPF"
    records = [(type, value) for type, value in records if value != "NONE" and type in (text_type, *OTHERS)]
    if "TIMEOUT" in entries and not records:
        zone.fail(name, "timeout")
    zone.add(name, "TXT")
    for type, value in records:
        if type == text_type:
            strings = [value] if isinstance(value, str) else value
            zone.add(name, "TXT", "".join(strings).encode("latin-1"))
        else:
            zone.add(name, type, f"{value[0]} {value[1] or '.'}" if type == "MX" else value)


@pytest.fixture(scope="module")
def server():
    with DnsServer() as server:
        yield server


def test_the_whole_suite_is_run():
    assert len(CASES) == 203


@pytest.mark.parametrize(("zonedata", "case"), CASES)
async def test_the_result_is_one_that_the_suite_allows(server, zonedata, case):
    allowed = [case["result"]] if isinstance(case["result"], str) else case["result"]
    # A label over 63 bytes is in the suite to show that nobody asks for it.
    names = [name for name in zonedata if max(map(len, name.split("."))) < 64]
    for name in names:
        publish(server, name, zonedata[name])
    resolver = Dns(("127.0.0.1", server.port), seconds=0.2 if "temperror" in allowed else 10)
    try:
        assert await spf_result(case["host"], case["mailfrom"], case["helo"], resolver) in allowed
    finally:
        for name in names:
            server.remove(name)
