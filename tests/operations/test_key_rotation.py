"""The secret key is changed while replicas with the old one and the new one work side by side."""

import asyncio
import json
from urllib.parse import urlsplit

import pytest

from mailrig import verify_webhook
from mailrig_contracts import ids
from mailrig_core.capturing.commands import Repeatable
from mailrig_core.commands import Commands
from mailrig_core.keys.passes import Passes
from mailrig_core.secret_key import key_use, reseal
from mailrig_core.sending.idempotency import Idempotency, Result
from mailrig_runtime.errors import SetupError
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings, load_settings
from tests.harness.api import ok
from tests.harness.cluster import Cluster
from tests.harness.processes import Run, Up, command
from tests.harness.reports import bounce
from tests.harness.sink import Sink
from tests.harness.waiting import until

OLD, NEW = "the key that is on its way out", "the key that is on its way in"
BEFORE_THE_SWAP = {"secret_key": OLD, "old_secret_keys": NEW}
AFTER_THE_SWAP = {"secret_key": NEW, "old_secret_keys": OLD}
SERVICES = ("gateway", "ingest", "sender", "webhooks")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("keys"), 1, store="folder", webhook_allow_private=True) as cluster:
        yield cluster


def with_keys(cluster, keys, use):
    async def run():
        async with Runtime.connect(Settings(**cluster.settings | keys)) as runtime:
            return await use(Commands(runtime))

    return asyncio.run(run())


def says(status, *arguments, **settings):
    done = command(*arguments, **settings)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done.stdout + done.stderr


def key_findings(*arguments, **settings):
    found = json.loads(command("doctor", "--json", *arguments, **settings).stdout)["checks"]
    return {each["check"]: each["status"] for each in found if "key" in each["check"]}


def use_what_one_made_on_the_other(maker, other, key, sink, to):
    api, others, anybody = maker.api(key), other.api(key), other.api(None)
    mailbox = api.new_mailbox()

    send, once = {"to": to, "subject": "Once", "text": "Hi"}, {"Idempotency-Key": to}
    email_id = ok(api.post("/api/send", json=send, headers=once))["emailId"]
    assert ok(others.post("/api/send", json=send, headers=once))["emailId"] == email_id
    assert others.post("/api/send", json=send | {"text": "Bye"}, headers=once).status_code == 409

    link = urlsplit(ok(api.get(f"/api/messages/{email_id}/raw"))["url"])
    assert b"Subject: Once" in anybody.get(f"{link.path}?{link.query}").content

    async def return_path(commands):
        sends = commands.runtime.log.read("email.queued.>")
        return commands.return_paths.token(
            await commands.outcomes.find([s async for s in sends][-1].sequence)
        )

    sink.wait_for(to)
    api.wait_for_status(email_id, "sent")
    other.deliver([f"{maker.with_commands(return_path)}@mailrig.test"], bounce(to), sender="")
    assert api.status(email_id)["status"] == "failed"

    news = {"from": mailbox.address(), "to": mailbox.address(), "subject": "News", "text": "Hi"}
    ok(api.post("/v1/email/send", json=news))
    unsubscribe = urlsplit(mailbox.wait()["content"]["headers"]["list-unsubscribe"].strip("<>"))
    assert anybody.post(unsubscribe.path).status_code == 200
    assert mailbox.address() in api.suppressed()

    # Both are behind one name, as they would be behind a load balancer.
    token = Passes(maker.settings["secret_key"], "sign-in-link").issue(ids.key_digest(key))
    cookie = anybody.get("/login", params={"token": token}, headers={"Host": "mail.test"}).headers[
        "Set-Cookie"
    ]
    browser = {"Host": "mail.test", "Cookie": cookie.partition(";")[0]}
    assert ok(maker.api(None).get("/ui/session", headers=browser))["keyId"]


def test_all_that_was_signed_or_sealed_works_through_each_step(cluster, start, subscriber, someone):
    async def secrets(commands):
        (org,) = await commands.orgs.all()
        account = await commands.accounts.default(org.id)
        return (
            account.username,
            commands.accounts.password_of(account),
            await commands.dkim_keys.of_instance(),
        )

    with Sink() as sink:
        route, key = {"relay_url": f"smtp://127.0.0.1:{sink.port}"}, cluster.new_key()
        before, after = (
            start(Run(cluster, *SERVICES, **route, **keys)) for keys in (BEFORE_THE_SWAP, AFTER_THE_SWAP)
        )
        username, password, dkim_key = before.with_commands(secrets)
        subscriber.register(before.api(key), events=["email.sent"])
        gone = ok(before.api(key).post("/api/callbacks", json={"url": subscriber.url}), 201)
        ok(after.api(key).delete(f"/api/callbacks/{gone['id']}"))

        use_what_one_made_on_the_other(before, after, key, sink, someone())
        use_what_one_made_on_the_other(after, before, key, sink, someone())
        assert "sign with another key (1 of them)" in says(1, "secret-key", "reseal", **after.settings)
        before.stop()
        assert key_findings(**after.settings) == {"Secret key": "ok", "Old keys": "warning"}

        assert "Resealed 3 of 3" in says(0, "secret-key", "reseal", **after.settings)

        assert after.with_commands(lambda commands: reseal(commands.runtime)) == 0
        after.stop()
        last = start(Run(cluster, *SERVICES, **route, secret_key=NEW))
        assert last.with_commands(secrets) == (username, password, dkim_key)
        with last.smtp() as client:
            client.login(username, password)
        email_id = last.api(key).send_email(to := someone())["emailId"]
        assert b"DKIM-Signature" in sink.wait_for(to).message
        (post,) = until(lambda: [each for each in subscriber.posts if email_id.encode() in each.raw])
        verify_webhook(subscriber.callback["secret"], dict(post.headers), post.raw)
        old_token = Passes(OLD, "sign-in-link").issue(ids.key_digest(key))
        assert "Set-Cookie" not in last.api(None).get("/login", params={"token": old_token}).headers
        last.stop()
    assert not [each for each in (before, after, last) if OLD in each.output() or NEW in each.output()]


def test_resealing_twice_at_once_beside_deletions_loses_nothing_and_revives_nothing(cluster):
    org = ids.new_org_id()

    async def register(commands):
        made = [
            await commands.callbacks.register(org, "http://127.0.0.1:1/", ["email.sent"]) for _ in range(10)
        ]
        return {callback.id: secret for callback, secret in made}

    async def race(commands):
        runtime, apart = commands.runtime, Commands(commands.runtime)
        deletions = (apart.callbacks.delete(org, each) for each in list(secrets)[::2])
        await asyncio.gather(reseal(runtime), reseal(runtime), *deletions)
        left = await commands.callbacks.of_org(org)
        return {each.id: runtime.sealer.open(each.sealed_secret) for each in left.values()}, await key_use(
            runtime
        )

    secrets = with_keys(cluster, BEFORE_THE_SWAP, register)

    opened, use = with_keys(cluster, AFTER_THE_SWAP, race)

    assert opened == dict(list(secrets.items())[1::2])
    assert (use.old, use.unreadable) == (0, 0)


def test_a_vendors_request_that_reaches_both_kinds_of_replica_at_once_is_caught_once(cluster):
    org, worked = ids.new_org_id(), []

    async def request(runtime, key):
        async def work(claim, is_takeover):
            worked.append(key)
            return Result()

        once = Repeatable.signed(runtime.signer("requests"), org, key, "the same body")
        keys, fingerprints = (once.key, *once.old_keys), (once.fingerprint, *once.old_fingerprints)
        return (await Idempotency(runtime).once(org, keys, fingerprints, work)).email_id

    async def race():
        async with (
            Runtime.connect(Settings(**cluster.settings | BEFORE_THE_SWAP)) as before,
            Runtime.connect(Settings(**cluster.settings | AFTER_THE_SWAP)) as after,
        ):
            return await asyncio.gather(*(request(each, key) for key in "abcde" for each in (before, after)))

    email_ids = asyncio.run(race())

    assert (sorted(worked), email_ids[::2]) == (list("abcde"), email_ids[1::2])


def test_up_rotates_the_key_that_it_keeps_and_a_backup_of_that_time_needs_both(start, tmp_path):
    def dkim_key():
        return up.with_commands(lambda commands: commands.dkim_keys.of_instance())

    up, backup = start(Up(tmp_path / "data")), tmp_path / "backup"
    where, first_key, before = f"--data-dir={up.data_dir}", up.settings["secret_key"], dkim_key()

    assert "Restart `mailrig up`" in says(0, "secret-key", "renew", where)
    assert "restart it first" in says(1, "secret-key", "reseal", where)
    up.stop()
    up.start()
    assert (up.settings["secret_key"] != first_key, dkim_key()) == (True, before)
    assert "secret-key reseal" in says(1, "secret-key", "drop-old", where)
    says(0, "backup", backup, where)
    assert "None of them needs an old key" in says(0, "secret-key", "reseal", where)
    assert "Dropped" in says(0, "secret-key", "drop-old", where)

    assert first_key not in (up.data_dir / "instance.json").read_text()
    up.settings.pop("old_secret_keys")
    assert dkim_key() == before
    copy, only_the_new = f"--data-dir={tmp_path / 'copy'}", {"secret_key": up.settings["secret_key"]}
    assert "MAILRIG_OLD_SECRET_KEYS" in says(1, "restore", backup, copy, **only_the_new)
    assert says(0, "restore", backup, copy).startswith("Restored")


def test_old_keys_are_a_list_and_a_refusal_does_not_show_them():
    odd = ["a key, with a comma in it", "a key with a newline\n"]

    assert load_settings(old_secret_keys=f"{OLD}, {NEW},").old_secret_keys == (OLD, NEW)
    assert (settings := load_settings(old_secret_keys=json.dumps(odd))).old_secret_keys == tuple(odd)
    assert load_settings(**settings.model_dump(mode="json", exclude_unset=True)) == settings
    assert odd[0] not in repr(settings)
    with pytest.raises(SetupError, match=r"MAILRIG_OLD_SECRET_KEYS .* 16 characters") as refusal:
        load_settings(old_secret_keys=f"{OLD},tiny")
    assert "tiny" not in str(refusal.value)
