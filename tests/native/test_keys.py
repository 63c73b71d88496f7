import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.api import ok, refused

ISO = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


def test_health_and_ready_need_no_key(rig):
    anonymous = rig.api(None)

    health = ok(anonymous.get("/health"))

    assert health.items() >= {"status": "ok", "service": "mailrig", "environment": "production"}.items()
    assert health["version"]
    assert ok(anonymous.get("/ready")) == {"status": "ready"}


@pytest.mark.parametrize("scheme", ["Bearer", "bearer"])
def test_a_key_works_as_a_bearer_token(rig, api, scheme):
    assert ok(rig.api(None).get("/api/keys", headers={"Authorization": f"{scheme} {api.key}"}))["keys"]


@pytest.mark.parametrize(
    "headers",
    [{}, {"X-API-Key": "mrig_wrong"}, {"X-API-Key": b"\xff\xfe"}, {"Authorization": "Basic eDp5"}],
)
def test_a_missing_or_wrong_key_gets_401_before_the_request_is_looked_at(rig, headers):
    anonymous = rig.api(None)

    assert "API key" in refused(anonymous.post("/api/send", headers=headers, content="{"), 401)
    assert "API key" in refused(anonymous.get("/api/messages?limit=x", headers=headers), 401)


def test_a_minted_key_works_and_is_listed_without_its_secret(rig, api):
    minted = ok(api.post("/api/keys", json={"name": "CI pipeline"}), 201)
    unused = ok(api.get("/api/keys"))["keys"][-1]
    used = ok(rig.api(minted["apiKey"]).get("/api/keys"))["keys"][-1]

    assert minted.keys() == {"apiKey", "keyId", "start", "name", "note"}
    assert minted["apiKey"].startswith("mrig_")
    assert minted["apiKey"].startswith(minted["start"])
    assert re.fullmatch(ISO, unused.pop("createdAt"))
    assert unused == {
        "keyId": minted["keyId"],
        "name": "CI pipeline",
        "start": minted["start"],
        "enabled": True,
        "source": "api",
        "lastRequest": None,
    }
    assert re.fullmatch(ISO, used["lastRequest"])
    assert minted["apiKey"] not in rig.output()


def test_a_revoked_key_stops_at_once_on_every_replica(rig, replica, api):
    for _ in range(20):
        minted = ok(api.post("/api/keys"), 201)
        users = [server.api(minted["apiKey"]) for server in (replica, rig)]
        assert [user.get("/api/keys").status_code for user in users] == [200, 200]

        ok(api.delete(f"/api/keys/{minted['keyId']}"))

        assert [user.get("/api/keys").status_code for user in users] == [401, 401]


def test_revoking_is_idempotent_and_an_unknown_key_is_404(api):
    key_id = ok(api.post("/api/keys"), 201)["keyId"]
    revoked = {"keyId": key_id, "revoked": True, "note": "API key revoked."}

    assert [ok(api.delete(f"/api/keys/{key_id}")) for _ in range(2)] == [revoked, revoked]
    assert ok(api.get("/api/keys"))["keys"][-1]["enabled"] is False
    assert refused(api.delete("/api/keys/key_none"), 404) == "Key not found"


def test_the_key_limit_is_exact_under_a_race_and_revoking_makes_room(replica, api):
    limited = replica.api(api.key)

    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: limited.post("/api/keys"), range(8)))

    replies.sort(key=lambda reply: reply.status_code)
    assert [reply.status_code for reply in replies] == [201] * 2 + [409] * 6
    assert "MAILRIG_MAX_KEYS" in refused(replies[-1], 409)
    ok(limited.delete(f"/api/keys/{replies[0].json()['keyId']}"))
    ok(limited.post("/api/keys"), 201)
