"""The first release runs once. Each test gets a copy of what it left."""

import random
import shutil
from types import SimpleNamespace

import pytest

from tests.compatibility import answers
from tests.compatibility.released import Release, python
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.sink import Sink
from tests.harness.stores import spooled
from tests.harness.subscriber import Subscriber
from tests.harness.waiting import until


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def old(release, tmp_path_factory):
    """Its data folder, its backup of that, and what it answered."""
    root = tmp_path_factory.mktemp("old")
    old = SimpleNamespace(data_dir=root / "data", backup=root / "backup")
    with release.in_use():
        old.names = set(python("list_names.py").splitlines())
    with Sink() as relay, Subscriber() as old.subscriber:
        settings = {"relay_url": f"smtp://127.0.0.1:{relay.port}", "webhook_allow_private": True}
        with release.up(old.data_dir, **settings) as up:
            old.statuses = answers.statuses_without_a_key(up, old.names)
            old.mcp_names = answers.mcp_names(up.api(up.key))
            _fill(old, up)
        done = release.command("backup", old.backup, f"--data-dir={old.data_dir}")
        assert done.returncode == 0, done.stderr
        yield old


def _fill(old, up):
    api, noise = up.api(up.key), random.Random(1).randbytes
    old.key, old.second_key = up.key, ok(api.post("/api/keys"), 201)["apiKey"]
    old.subscriber.register(api, events=["email.sent"])
    archived, many, fresh, erased, being_erased = (api.new_mailbox() for _ in range(5))
    archived.receive(
        letter("small", "Your code is 481516", '<a href="https://example.com/verify">Verify</a>')
    )
    archived.receive(letter("large", files=[("big.bin", "application/octet-stream", noise(2_000_000))]))
    api.settled(api.send_email("outside@example.com", from_=archived.address())["emailId"])
    api.settled(
        ok(api.upload(letter("uploaded"), to=archived.address(), from_=archived.address()))["emailId"]
    )
    for number in range(60):
        up.deliver([many.address()], letter(f"number {number}"))
    old.staged_bytes = noise(700_000)
    form = {"files": {"file": ("staged.bin", old.staged_bytes)}, "data": {"mailbox": archived.id}}
    old.staged = ok(api.post("/api/attachments/upload", **form))["attachmentId"]
    for doomed in (erased, being_erased):
        doomed.receive(letter("to be forgotten"))
    erased.erase()
    old.subscriber.wait_for("email.sent")
    until(lambda: not spooled(up), "the move to the bucket")
    old.mailboxes = {each.id: answers.about_mailbox(api, each.id) for each in (archived, many)}

    # From here on, new mail stays in the spool, and erased mail in the bucket.
    up.children()["s3"].suspend()
    fresh.receive(letter("spooled"))
    being_erased.receive(letter("to be forgotten"))
    being_erased.erase()
    old.mailboxes[fresh.id] = answers.about_mailbox(api, fresh.id)
    old.org, old.sender, old.erased = answers.about_org(api), archived.address(), (erased.id, being_erased.id)
    assert spooled(up) >= 2


@pytest.fixture
def old_folder(old, tmp_path):
    return shutil.copytree(old.data_dir, tmp_path / "data", ignore=shutil.ignore_patterns("mongo"))
