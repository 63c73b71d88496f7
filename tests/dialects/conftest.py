import pytest

from mailrig_contracts import ids
from tests.harness.api import ok


@pytest.fixture
def api(outbound):
    with outbound.new_org() as api:
        yield api


@pytest.fixture
def domain(api, dns):
    """A domain that the org has proved."""
    domain = f"{ids.random_token(8)}.example"
    for record in ok(api.post("/v1/domains/verify", json={"domain": domain}))["records"]:
        dns.add(f"{record['name']}.{domain}", record["type"], record["value"])
    assert ok(api.get(f"/v1/domains/{domain}"))["status"] == "verified"
    return domain
