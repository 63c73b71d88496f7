"""At NATS's storage limit mail is refused for now, everything says why, and erasing makes room."""

import smtplib
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from mailrig_contracts.limits import KIB, MIB
from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.nats import Nats
from tests.harness.peers import program
from tests.harness.processes import Up
from tests.harness.waiting import until
from tests.operations.test_doctor import doctor

LIMIT = 400 * KIB
FULLNESS = "mailrig_log_fullness_ratio"
# The subject is in the event, so a few of these fill the log.
LONG = "word " * 190
SEND = {"subject": "Hello", "text": "Hi"}


@pytest.fixture
def server(tmp_path):
    with Nats(tmp_path / "nats") as server:
        yield server


def is_taken(up, mailbox):
    try:
        up.deliver([mailbox.address()], letter(LONG))
    except smtplib.SMTPDataError as error:
        if error.smtp_code != 451 or b"storage limit" not in error.smtp_error:
            raise
        return False
    return True


def started(start, tmp_path, url):
    up = start(Up(tmp_path / "data", nats_url=url, mongo_url=None, s3_url=None))
    until(lambda: up.metric(FULLNESS), "the limit to be found")
    return up


@pytest.mark.parametrize("whose", ["server", "account"])
def test_mail_is_refused_short_of_the_limit_and_erasing_goes_on(start, server, tmp_path, whose):
    account = {"users": [{"user": "a", "password": "b"}], "jetstream": {"max_file": LIMIT}}
    server.start(**{"limit": LIMIT} if whose == "server" else {"accounts": {"A": account}})
    up = started(start, tmp_path, server.url("a:b"))
    api, taken = up.api(up.key), 0
    mailbox = api.new_mailbox()

    while is_taken(up, mailbox):
        taken += 1

    assert len(mailbox.messages(limit=2000)) == taken
    assert "delete mail, or raise the limit" in refused(api.get("/ready"), 503)
    assert "storage limit" in refused(api.post("/api/send", json={"to": mailbox.address(), **SEND}), 503)
    ok(api.get("/ready?reading=true"))
    until(lambda: up.metric(FULLNESS) >= 1, "the gauge")
    assert doctor(f"--data-dir={up.data_dir}")["NATS storage"]["status"] == "failed"
    assert 0.88 * LIMIT < stored(up) < 0.92 * LIMIT

    mailbox.erase()

    until(up.is_ready, "room")
    assert is_taken(up, up.caught())
    up.stop()


def stored(up):
    return up.with_commands(lambda commands: commands.runtime.bus.api("INFO"))["storage"]


def test_erasing_makes_room_even_beyond_the_limit(start, server, tmp_path):
    up = started(start, tmp_path, server.start(limit=2 * LIMIT).url())
    api = up.api(up.key)
    deleted, cleaned, kept = (api.new_mailbox() for _ in range(3))
    assert all(is_taken(up, mailbox) for mailbox in [deleted, cleaned] * 70 + [kept])

    def lower_the_limit():
        server.start(limit=stored(up) - 20 * KIB)
        until(lambda: "storage limit" in up.api(up.key).get("/ready").text, "it to notice")
        assert not is_taken(up, kept)

    # It starts too.
    lower_the_limit()
    up.stop()
    api = up.start().api(up.key)
    deleted.api = cleaned.api = kept.api = api
    assert ok(api.delete(f"/api/messages?mailbox={deleted.id}")) == {"deleted": 70}
    assert deleted.messages() == []

    lower_the_limit()
    cleaned.erase()

    until(up.is_ready, "room")
    assert is_taken(up, kept)
    assert len(kept.messages(include="content")) == 2
    for erased in (deleted, cleaned):
        until(lambda: not list(up.data_dir.glob(f"blobs/*/{erased.id}/**/*.eml")), "its files to go")  # noqa: B023
    up.stop()


def test_after_a_full_disk_it_says_that_nats_needs_a_restart(start, tmp_path):
    own_mounts = [program("unshare"), "--map-root-user", "--mount"]
    if subprocess.run([*own_mounts, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a mount namespace")
    on_a_small_disk = [*own_mounts, "sh", "-c", '/bin/mount -t tmpfs -o size=4m none "$0" && exec "$@"']
    with Nats(tmp_path / "nats", before=[*on_a_small_disk, tmp_path / "nats" / "store"]) as server:
        up = started(start, tmp_path, server.start(limit=100 * MIB).url())
        ballast = Path(f"/proc/{server.pid}/root{server.store}/ballast")
        with suppress(OSError):
            ballast.write_bytes(bytes(4 * MIB))
        # NATS never answers a write that fails.
        up.with_commands(lambda commands: flood(commands.runtime.bus))
        until(lambda: "full disk" in up.api(None).get("/ready").text, "it to notice")
        ballast.unlink()

        assert "then restart NATS" in refused(up.api(None).get("/ready"), 503)
        assert "restart NATS" in doctor(f"--data-dir={up.data_dir}")["NATS storage"]["fix"]
        up.kill()


async def flood(bus):
    await bus.notify("parked.nobody.nothing", bytes(100 * KIB))
    await bus.client.flush()
