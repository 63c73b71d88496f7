import dataclasses
import json
import shutil
import smtplib
import time
from datetime import timedelta

import platformdirs
import pytest

import mailrig
from tests.harness.docs import snippet
from tests.harness.mail import letter
from tests.harness.waiting import until

MIB = 1024 * 1024


def test_the_manuals_example_finds_a_local_up(rig, monkeypatch, capsys):
    monkeypatch.setenv("MAILRIG_DATA_DIR", str(rig.data_dir))

    exec(snippet("docs/python.md", "python", "mailrig.Client()"), {})

    assert capsys.readouterr().out == "https://example.com/start\n"


def test_the_environment_names_the_instance_and_a_chosen_folder_wins_over_it(rig, front, api, monkeypatch):
    monkeypatch.setenv("MAILRIG_URL", front.url + "/")
    monkeypatch.setenv("MAILRIG_API_KEY", api.key)

    with mailrig.Client() as named, mailrig.Client(data_dir=rig.data_dir) as local:
        assert (named.url, named.mailboxes()) == (front.url, [])
        assert local.mailbox().id == rig.catch_all


def test_a_folders_key_goes_only_to_its_own_url(rig, front):
    with mailrig.Client(rig.url.replace("127.0.0.1", "localhost"), data_dir=rig.data_dir) as client:
        assert client.url == rig.url
    with pytest.raises(mailrig.ConfigurationError, match="MAILRIG_API_KEY"):
        mailrig.Client(front.url, data_dir=rig.data_dir)


@pytest.mark.parametrize("xdg", ["", "relative", "/absolute"])
def test_the_default_folder_is_the_one_that_up_uses(xdg, monkeypatch, tmp_path):
    monkeypatch.delenv("MAILRIG_DATA_DIR")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", xdg.replace("/", f"{tmp_path}/"))

    with pytest.raises(mailrig.UnreachableError) as raised:
        mailrig.Client()

    assert f"running in {platformdirs.user_data_path('mailrig')}:" in str(raised.value)


def test_the_files_of_a_killed_up_are_not_believed(rig, tmp_path):
    for name in ("lock", "running.json", "instance.json"):
        shutil.copy(rig.data_dir / name, tmp_path)

    with pytest.raises(mailrig.UnreachableError, match="start `mailrig up`"):
        mailrig.Client(data_dir=tmp_path)


@pytest.mark.parametrize(
    ("url", "key"), [("localhost:1", "k"), ("http://", "k"), ("http://[", "k"), ("http://localhost", "a\nb")]
)
def test_a_malformed_url_or_key_is_refused_at_once(url, key):
    with pytest.raises(mailrig.ConfigurationError):
        mailrig.Client(url, key)


def test_loopback_is_not_sent_through_a_proxy(api, front, monkeypatch):
    monkeypatch.setenv("http_proxy", front.url)
    monkeypatch.setenv("no_proxy", "")

    with mailrig.Client(api.server.url, api.key) as client:
        assert client.mailboxes() == front.asked == []


def test_a_mailbox_is_found_by_any_of_its_addresses(client, box):
    for name in (box.id.upper(), box.address(), box.address("a+b"), f"{box.id}.tag@inbox.{box.domain}"):
        assert client.mailbox(name).id == box.id
    with pytest.raises(mailrig.ApiError) as raised:
        client.mailbox("..")
    assert raised.value.status == 404


def test_a_mailbox_is_switched_and_scheduled(client):
    box = client.create_mailbox(label="checkout")

    box.disable(), box.schedule_cleanup(timedelta(hours=1))
    (info,) = client.mailboxes()
    box.enable(), box.cancel_cleanup()

    assert (info.id, info.label, info.enabled, info.scheduled_for_cleanup) == (
        box.id,
        "checkout",
        False,
        True,
    )
    assert box.info() == dataclasses.replace(info, enabled=True, scheduled_for_cleanup=False)


def test_a_fault_refuses_mail_until_it_is_cleared(rig, box):
    box.set_fault(451, times=5)
    with pytest.raises(smtplib.SMTPRecipientsRefused, match="451"):
        rig.deliver([box.address()], letter())

    box.clear_fault()

    assert rig.deliver([box.address()], letter()) == {}


def test_large_files_are_staged_and_leave_nothing_behind(client, box, tmp_path):
    (tmp_path / "large.pdf").write_bytes(b"p" * MIB)
    staged = client.stage_attachment(box.id, mailrig.File("logo.png", b"png"))
    files = [mailrig.File("small.bin", b"s" * (MIB - 1)), tmp_path / "large.pdf", staged]
    fields = {"from_": box.address("me"), "attachments": files, "idempotency_key": "once"}

    sent = client.send(box.address(), "Files", **fields)
    small, large, logo = box.wait().attachments

    assert (small.size, large.content_type, logo.content_type) == (MIB - 1, "application/pdf", "image/png")
    assert client.download(large) == b"p" * MIB
    assert client.send(box.address(), "Files", **fields) == sent
    until(lambda: [each.id for each in client.mailboxes()] == [box.id], "the erasure")


def test_a_send_has_a_reply_to_and_inline_files_of_any_size(client, box):
    staged = client.stage_attachment(box.id, mailrig.File("a.png", b"png", content_id="staged"))
    files = [staged, *(mailrig.File("a.png", bytes(size), content_id=str(size)) for size in (1, MIB))]

    sent = client.send(
        box.address(), "Hi", html="<p>Hi</p>", reply_to="Desk <desk@a.test>", attachments=files
    )

    message = box.wait()
    assert [each.content_id for each in message.attachments] == ["staged", "1", str(MIB)]
    assert (message.addresses.reply_to[0].name, sent.warnings) == ("Desk", [])


def test_an_upload_is_read_back_and_answered(client, box):
    saved = letter("Question", Message_ID="<q@example.com>")
    sent = client.upload(saved, to=[box.address()])
    assert client.wait_for_outcome(sent.id).message_id == "<q@example.com>"

    client.reply(sent.id, to=box.address("answers"), text="Yes")

    assert (client.raw(sent.id), client.message(sent.id).subject) == (saved, "Question")
    assert client.events(sent.id)[-1].event == "email.received"
    assert box.wait(subaddress="answers").headers["in-reply-to"] == "<q@example.com>"


def test_a_key_is_minted_and_revoked(client):
    key = client.create_api_key("ci")
    assert key.api_key not in repr(key)

    client.revoke_api_key(key.id)

    assert [(each.name, each.enabled) for each in client.api_keys()] == [("test", True), ("ci", False)]
    with mailrig.Client(client.url, key.api_key) as revoked, pytest.raises(mailrig.ApiError, match="401"):
        revoked.usage()


def test_a_bounce_is_followed_through_webhooks_usage_and_suppressions(
    outbound, relay, subscriber, someone, monkeypatch
):
    relay.at_rcpt[dead := someone()].append("550 5.1.1 No such user")
    with outbound.new_org() as api, mailrig.Client(outbound.url, api.key) as client:
        callback = client.create_callback(subscriber.url, ["email.bounced"])
        sent = client.send(dead, "Hello", text="Hi")
        assert "No such user" in client.wait_for_outcome(sent.id).reason
        (delivery,) = until(lambda: client.deliveries(callback.id))
        client.retry_delivery(callback.id, delivery.id)
        post, _ = subscriber.wait_for("email.bounced", 2)

        until(lambda: client.usage().bounces == 1)
        client.delete_suppression(until(client.suppressions)[0].email)
        assert [each.id for each in client.callbacks()] == [callback.id]
        client.delete_callback(callback.id)
        assert client.suppressions() == client.callbacks() == []

    shouted = {name.upper(): value for name, value in post.headers.items()}
    event = mailrig.verify_webhook(callback.secret, post.headers, post.raw)
    assert (event.id, event.event, event.data.email_id) == (delivery.id, "email.bounced", sent.id)
    assert mailrig.verify_webhook(callback.secret, shouted, post.raw.decode()) == event
    for secret, headers, body in [
        ("whsec_other", shouted, post.raw),
        ("", shouted, post.raw),
        (callback.secret, {}, post.raw),
        (callback.secret, shouted | {"X-WEBHOOK-SIGNATURE": "é"}, post.raw),
        (callback.secret, shouted, json.dumps(post.body, indent=1)),
    ]:
        with pytest.raises(mailrig.WebhookVerificationError):
            mailrig.verify_webhook(secret, headers, body)
    later = time.time() + 301
    monkeypatch.setattr("time.time", lambda: later)
    with pytest.raises(mailrig.WebhookVerificationError, match="300 s"):
        mailrig.verify_webhook(callback.secret, shouted, post.raw)
