import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from mailrig_contracts import clock, ids
from mailrig_contracts.events.orgs import Reputation
from mailrig_contracts.events.usage import UsageReserved
from mailrig_core.orgs.commands import Org
from mailrig_quota.reputation import verdict
from mailrig_runtime.settings import Settings
from tests.harness.api import ok, refused
from tests.harness.processes import Run, command
from tests.harness.waiting import until


def send_to(api, recipients):
    return api.post("/api/send", json={"to": recipients, "subject": "Hello"})


def test_usage_has_the_shape_of_its_plan_and_counts_outside_recipients_alone(outbound, someone):
    paid, trial, today = outbound.new_org(units=2), outbound.new_org("trial"), datetime.now(UTC)
    for api in (paid, trial):
        api.send_email([someone(), someone(), api.new_mailbox().address()])

    marks = {"reputation": {"month": {"bounces": 0, "complaints": 0}}}
    assert paid.usage() == marks | {
        "plan": "paid",
        "day": {"period": f"{today:%Y-%m-%d}", "sent": 2, "limit": 1000, "remaining": 998},
        "month": {"period": f"{today:%Y-%m}", "sent": 2, "limit": 30_000, "remaining": 29_998},
    }
    assert trial.usage() == marks | {
        "plan": "trial",
        "day": {"period": f"{today:%Y-%m-%d}", "sent": 2, "limit": 50, "remaining": 48},
        "total": {"period": "all", "sent": 2, "limit": 250, "remaining": 248},
    }


def test_of_120_racing_sends_on_a_trial_and_two_replicas_50_pass(start, outbound, relay, someone):
    api = outbound.new_org("trial")
    apis, recipients = [api, start(Run(outbound, "gateway")).api(api.key)], [someone() for _ in range(120)]

    with ThreadPoolExecutor(40) as pool:
        replies = list(pool.map(lambda n: send_to(apis[n % 2], recipients[n]), range(120)))

    assert Counter(reply.status_code for reply in replies) == {200: 50, 429: 70}
    for reply in replies:
        if reply.status_code == 200:
            api.settled(reply.json()["emailId"])
    assert (
        sum(len(relay.to(each)) for each in recipients)
        == len(ok(api.get("/api/mailboxes"))["mailboxes"])
        == 50
    )
    over = send_to(api, someone())
    assert over.json()["checkoutUrl"] == f"{outbound.url}/usage"
    assert 0 < int(over.headers["retry-after"]) <= 86_401
    assert ok(send_to(api, api.new_mailbox().address()))


def test_a_send_that_does_not_fit_whole_takes_nothing(outbound, someone):
    api = outbound.new_org()

    reply = send_to(api, [someone() for _ in range(501)])

    assert "500 of 500" in refused(reply, 429)
    assert "checkoutUrl" not in reply.json()
    assert api.usage()["day"]["sent"] == 0


def test_a_new_day_and_month_start_afresh_and_the_trials_total_does_not(outbound, someone):
    api = outbound.new_org("trial")
    totals = {"count": 1, "day_total": 50, "month_total": 249, "total": 249}
    # Its reservation is still young, so the quota service leaves it be.
    outbound.with_commands(
        lambda c: c.runtime.log.append(UsageReserved(org=api.org, day="2020-01-31", **totals))
    )

    assert "the trial" in refused(send_to(api, [someone(), someone()]), 429)
    ok(send_to(api, someone()))
    assert (api.usage()["day"]["sent"], api.usage()["total"]["remaining"]) == (1, 0)


def test_a_reservation_whose_send_was_never_queued_is_given_back(outbound, api, someone):
    api.send_email(someone())
    totals = {"count": 3, "day_total": 4, "month_total": 4, "total": 4}
    orphan = UsageReserved(
        org=api.org, occurred_at=clock.now() - 3_600_000, day=clock.day_of(clock.now()), **totals
    )

    outbound.with_commands(lambda commands: commands.runtime.log.append(orphan))

    until(lambda: api.usage()["day"]["sent"] == 1)


def test_bounces_bring_a_warning_then_a_suspension_until_the_operator_restores(
    outbound, relay, api, hooks, someone
):
    def bounce_off(count):
        dead = [someone() for _ in range(count)]
        relay.at_rcpt.update({each: ["550 5.1.1 No such user"] for each in dead})
        ok(send_to(api, dead))

    api.settled(api.send_email([someone() for _ in range(47)])["emailId"])
    bounce_off(3)
    assert hooks.wait_for("org.warning")[0].body["data"] == {"organizationId": api.org}
    assert api.usage()["reputation"]["month"]["bounces"] == 3

    bounce_off(3)
    hooks.wait_for("org.suspended")
    for reply in (api.get("/api/usage"), api.post("/api/mailboxes"), send_to(api, someone())):
        assert "suspended" in refused(reply, 403)

    hooks.wait_for("email.bounced", 6)
    assert command("org", "restore", api.org, "--data-dir", outbound.data_dir).returncode == 0
    bounce_off(1)
    hooks.wait_for("email.bounced", 7)
    assert api.usage()["reputation"]["month"]["bounces"] == 7
    assert hooks.events().count("org.warning") == 1


@pytest.mark.parametrize(
    ("sent", "bounces", "complaints", "events"),
    [
        (49, 49, 49, []),
        (100, 4, 0, []),
        (100, 5, 0, ["org.warning"]),
        (100, 10, 0, ["org.warning", "org.suspended"]),
        (1001, 0, 1, []),
        (1000, 0, 1, ["org.warning"]),
        (50, 0, 2, ["org.warning"]),
        (601, 0, 3, ["org.warning"]),
        (600, 0, 3, ["org.warning", "org.suspended"]),
    ],
)
def test_the_thresholds_of_reputation(sent, bounces, complaints, events):
    month = Reputation(month="2026-06", sent=sent, bounces=bounces, complaints=complaints)
    org = Org(ids.new_org_id(), "test", 0, "paid", 1, None)

    verdicts = [verdict(Settings(), month, each) for each in (org, replace(org, warned_in="2026-06"))]

    assert [each.event for each in verdicts if each] == events


def test_the_operator_ends_a_trial_sets_a_plan_and_suspends(outbound):
    api = outbound.new_org("trial", trial_days=0)

    def org(*arguments):
        return command("org", *arguments, "--data-dir", outbound.data_dir)

    assert api.get("/api/usage").json().keys() == {"error", "checkoutUrl"}
    assert "trial has ended" in refused(api.post("/api/mailboxes"), 402)
    assert "active" in org("set", api.org, "--plan", "paid", "--units", "3").stdout
    assert api.usage()["day"]["limit"] == 1500
    org("suspend", api.org, "--reason", "unpaid")
    assert "unpaid" in refused(api.get("/api/keys"), 403)
    (listed,) = (
        each for each in json.loads(org("list", "--json").stdout)["orgs"] if each["organizationId"] == api.org
    )
    assert listed.items() >= {"plan": "paid", "units": 3, "status": "suspended", "trialEndsAt": None}.items()
    assert "No org is called 'nobody'" in org("restore", "nobody").stderr
