"""Deleted mail is gone for good, the catch-all stays, and nothing grows for ever if the operator says so."""

from dataclasses import replace

import pytest

from mailrig_cleanup.compaction import compact
from mailrig_contracts import clock, ids
from mailrig_contracts.events.usage import UsageReserved, UsageReturned
from mailrig_core.queries import MAIN
from mailrig_runtime.projections.position import Position
from tests.harness.api import Mailbox, ok
from tests.harness.mail import letter
from tests.harness.processes import Up
from tests.harness.stores import rebuild, traces_of
from tests.harness.waiting import until


@pytest.fixture(scope="module")
def up(start_for_module, tmp_path_factory):
    settings = {"webhook_allow_private": True, "webhook_retries": "3600", "max_overwritten_emails": 3}
    return start_for_module(Up(tmp_path_factory.mktemp("bounded"), **settings))


@pytest.fixture
def api(up):
    return up.new_org()


def in_the_logs_files(up, text):
    return any(
        text.encode() in each.read_bytes() for each in up.data_dir.glob("nats/**/MAILRIG_LOG/msgs/*.blk")
    )


def are_only_tombstones(places):
    """A mark names its emails by id too."""
    return all(" emails.erased." in each or " emails.marked." in each for each in places)


def test_a_deleted_email_leaves_no_trace_and_marks_survive_a_rebuild(up, api, mailbox, subscriber):
    secret, sender = ids.random_token(12), api.new_mailbox()
    subscriber.register(api).status = 500
    doomed = mailbox.receive(letter(secret, secret, X_Tags=secret))["emailId"]
    moved = api.settled(api.send_email(mailbox.address(), from_=sender.address(), subject=secret)["emailId"])
    kept = mailbox.receive(letter("kept"))["emailId"]
    for email_id, tag in ((doomed, f"{secret} too"), (kept, "mine")):
        ok(api.patch(f"/api/messages/{email_id}", json={"read": True, "tags": [tag]}))
    until(lambda: len(ok(api.get(f"{subscriber.path}/deliveries"))["deliveries"]) >= 3, "the webhooks")
    until(lambda: any(place.startswith("MAILRIG_JOBS") for place in traces_of(up, doomed)), "their retries")
    assert in_the_logs_files(up, secret)

    assert ok(api.delete("/api/messages", params={"mailbox": mailbox.id, "q": secret})) == {"deleted": 2}

    for _ in ("before", "after"):
        until(
            lambda: not traces_of(up, secret) and are_only_tombstones(traces_of(up, doomed)),
            "every trace to go",
        )
        assert Mailbox(api, "*").subjects() == mailbox.subjects(q="kept is:read tag:mine") == ["kept"]
        assert api.get(f"/api/status/{moved['emailId']}").status_code == 404
        rebuild(up)
    assert not in_the_logs_files(up, secret)
    assert ok(api.get("/api/usage?include=storage"))["storage"] == {"emails": 1, "bytes": len(letter("kept"))}


def test_an_erased_mailbox_is_overwritten_in_the_logs_files(up, mailbox):
    mailbox.receive(letter(secret := ids.random_token(12)))

    mailbox.erase()

    until(lambda: not in_the_logs_files(up, secret), "the overwriting")


def test_the_catch_alls_cleanup_empties_it_and_keeps_its_id(up):
    catch_all, secret = up.caught(), ids.random_token(12)
    for _ in range(5):
        up.deliver(["anyone@example.org"], letter(secret))

    ok(catch_all.api.post(f"{catch_all.path}/safe-cleanup", json={"duration": "0 seconds"}))
    until(lambda: not ok(catch_all.api.get(catch_all.path))["scheduledForCleanup"], "the cleanup")

    assert catch_all.messages() == []
    up.deliver(["anyone@example.org"], letter("after"))
    until(lambda: not traces_of(up, secret), "every trace to go")
    assert catch_all.subjects() == ["after"]


def test_compaction_changes_no_answer(up, api, mailbox):
    gone, first = api.new_mailbox(), mailbox.receive(letter("first"))["emailId"]
    ok(api.patch(f"/api/messages/{first}", json={"read": True}))
    ok(api.delete(f"/api/messages/{first}"))
    ok(api.patch(f"/api/messages/{mailbox.receive(letter('second'))['emailId']}", json={"read": True}))
    gone.erase()
    until(lambda: len(traces_of(up, gone.id)) == 1 and len(traces_of(up, first)) == 2, "the erasures")

    async def run(commands):
        runtime = commands.runtime
        for total, day in enumerate(["2020-01-05", "2020-01-06", clock.day_of(clock.now())], 1):
            totals = {"day_total": 3, "month_total": 3, "total": 3 * total}
            await runtime.log.append(UsageReserved(org=api.org, count=0, day=day, **totals))
            await runtime.log.append(UsageReturned(org=api.org, day=day))
        behind = Position(replace(MAIN, name="behind"), runtime.database, runtime.log)
        await behind.begin()
        before = await commands.usage.tally(api.org), await behind.read()
        for _ in range(2):
            await compact(commands, clock.now() + 1)
        after = await commands.usage.tally(api.org), await behind.read()
        await behind.forget()
        return before, after, await runtime.log.counts(f"*.*.{api.org}"), await runtime.log.counts("emails.>")

    (tally, position), after, of_the_org, marks = up.with_commands(run)

    assert (tally.in_day, tally.in_all, position) == (2, 6, 0)
    assert after == (tally, None)
    assert of_the_org[f"usage.reserved.{api.org}"] == of_the_org[f"usage.compacted.{api.org}"] == 1
    assert marks[f"emails.marked.{api.org}.{mailbox.id}"] == 1
    assert traces_of(up, first) == []
    up.deliver([f"{gone.id}@mailrig.test"], letter("late"))
    rebuild(up)
    assert (up.caught().messages(subject="late"), mailbox.subjects(q="is:read")) == ([], ["second"])


def test_a_mailbox_keeps_its_newest_and_one_that_is_unused_goes(start, tmp_path):
    up = start(Up(tmp_path, max_messages=3, mailbox_retention="2 seconds"))
    api = up.api(up.key)
    full = api.new_mailbox()
    for number in range(7):
        up.deliver([full.address()], letter(f"number {number}"))
    unused = api.new_mailbox()

    until(lambda: api.get(unused.path).status_code == 404, "the unused mailbox to go")

    until(lambda: not traces_of(up, "number 3"), "the oldest to go")
    assert full.subjects() == ["number 6", "number 5", "number 4"]
    assert up.caught().messages() == []
