"""What is kept of a request to a vendor's API, what is not, and repeats of one."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from mailrig_contracts import ids, subjects
from tests.dialects.vendors import ALL, RESEND, SENDER, bearer
from tests.harness.api import ok
from tests.harness.processes import Run, Up, command
from tests.harness.stores import everything_stored, traces_of
from tests.harness.waiting import until


@pytest.fixture(scope="module")
def up(start_for_module, tmp_path_factory):
    """With little in it, so that all of its stores can be read."""
    return start_for_module(Up(tmp_path_factory.mktemp("vendors")))


@pytest.fixture(scope="module")
def other_gateway(start_for_module, up):
    return start_for_module(Run(up, "gateway", server_timeout=1, catch_all=up.catch_all))


@pytest.fixture
def api(up):
    with up.api(up.key) as api:
        yield api


def send_template(mailbox, variables):
    mail = {"from": SENDER, "to": mailbox.address(), "template": {"id": "t", "variables": variables}}
    return RESEND.sent(RESEND.post(mailbox.api.server, mailbox.api.key, json=mail))


def once(server, key, to, subject="Hello"):
    return RESEND.send(server, key, to, subject, headers={"Idempotency-Key": to})


def test_racing_repeats_on_two_replicas_store_one_mail(up, other_gateway, mailbox):
    with ThreadPoolExecutor(6) as threads:
        responses = threads.map(
            lambda server: once(server, "re_a", mailbox.address()), [up, other_gateway] * 3
        )

    assert set(map(RESEND.sent, responses)) == {each["emailId"] for each in mailbox.messages()}
    assert mailbox.subjects() == ["Hello"]
    assert RESEND.error(once(up, "re_a", mailbox.address(), "Other")) == (409, "invalid_idempotent_request")
    RESEND.sent(once(up, "re_of_another_app", mailbox.address(), "Other"))


def test_a_retry_that_overtakes_a_delayed_request_stores_no_second_mail(up, other_gateway, api, mailbox):
    def turns_left():
        return up.with_commands(lambda commands: commands.mailboxes.find(mailbox.id)).faults_left

    ok(api.put(f"{mailbox.path}/faults", json={"delayMs": 2500}))
    with ThreadPoolExecutor(1) as thread:
        slow = thread.submit(once, up, api.key, mailbox.address())
        until(lambda: not turns_left(), "the first request")
        retry = RESEND.sent(once(other_gateway, api.key, mailbox.address()))
        raw = api.raw(retry)

    assert RESEND.sent(slow.result()) == retry
    assert (mailbox.subjects(), api.raw(retry)) == (["Hello"], raw)


def test_a_refused_request_leaves_its_key_free_and_a_batch_repeats_its_answers(up, api, mailbox):
    faulty = api.new_mailbox()
    batch = [
        {"from": SENDER, "to": to, "subject": "", "text": "Hi"}
        for to in ("x", faulty.address(), mailbox.address())
    ]
    headers = {"Idempotency-Key": mailbox.id, "X-Batch-Validation": "permissive"}

    def post():
        return RESEND.post(up, api.key, "/resend/emails/batch", headers, json=batch)

    ok(api.put(f"{faulty.path}/faults", json={"smtpCode": 450}))
    assert post().status_code == 429
    ok(api.put(f"{faulty.path}/faults", json={"smtpCode": 550}))
    first, again = ok(post()), ok(post())

    assert first["data"] == again["data"] == [{"id": each["emailId"]} for each in mailbox.messages()]
    assert first["errors"][0] == again["errors"][0]
    assert ([each["index"] for each in again["errors"]], faulty.messages()) == ([0, 1], [])


def test_a_vendors_key_is_neither_stored_nor_logged(up, mailbox):
    key = ids.random_token(30)
    for vendor in ALL.values():
        vendor.sent(vendor.send(up, key, mailbox.address(), headers={"Idempotency-Key": mailbox.id}))
        assert key not in vendor.send(up, key, "nobody").text
    digests = [hashlib.new(name, key.encode()).hexdigest()[:16] for name in ("sha256", "sha1", "md5")]
    forms = [key, *digests, subjects.digest(key), bearer(key)["Authorization"]]

    assert len(mailbox.messages()) == len(ALL)
    assert traces_of(up, *forms) == []
    assert not [each for each in forms if each in up.output()]


def test_large_template_data_is_whole_and_stays_out_of_the_log(up, api, mailbox):
    variables = {"otp": 481516, "rows": [{"note": f"{n} " + "ü" * 300} for n in range(3000)]}

    sent = send_template(mailbox, variables)

    content = mailbox.wait()["content"]
    assert (content["provider"]["templateData"], content["codes"]) == (variables, ["481516"])
    assert content["text"].endswith("The rest of the data is in content.provider.\n")
    (event,) = (
        data
        for place, data in everything_stored(up).items()
        if f"email.received.{up.org}.{mailbox.id}" in place
    )
    assert len(event) < 2000
    call = {"name": "get_message", "arguments": {"emailId": sent}}
    request = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": call}
    result = ok(api.post("/mcp", json=request, headers={"Accept": "application/json, text/event-stream"}))[
        "result"
    ]
    assert result["structuredContent"]["provider"] == {"vendor": "resend", "id": sent, "templateId": "t"}
    assert "provider: 1 of 2" in result["structuredContent"]["cut"]
    assert len(json.dumps(result["structuredContent"], ensure_ascii=False)) < 8000


def test_the_data_is_erased_with_its_mail_and_with_its_mailbox(up, api, mailbox):
    first, second = ids.random_token(12), ids.random_token(12)
    sent = send_template(mailbox, {"a": first})
    send_template(mailbox, {"a": second})
    assert sum(place.startswith("blob") for place in traces_of(up, first)) == 2

    ok(api.delete(f"/api/messages/{sent}"))
    until(lambda: not traces_of(up, first), "the erasure of the email")
    mailbox.erase()
    until(lambda: not traces_of(up, second), "the erasure of the mailbox")


def test_the_data_and_the_idempotency_keys_outlast_a_backup_and_a_rebuild(up, api, mailbox, start, tmp_path):
    sent, repeated = send_template(mailbox, {"otp": 481516}), RESEND.sent(once(up, "re_a", mailbox.address()))
    before = api.content(sent)

    assert command("backup", tmp_path / "backup", f"--data-dir={up.data_dir}").returncode == 0
    assert command("restore", tmp_path / "backup", f"--data-dir={tmp_path / 'copy'}").returncode == 0
    restored = start(Up(tmp_path / "copy"))

    assert restored.api(api.key).content(sent) == before
    assert before["provider"]["templateData"] == {"otp": 481516}
    assert RESEND.sent(once(restored, "re_a", mailbox.address())) == repeated
