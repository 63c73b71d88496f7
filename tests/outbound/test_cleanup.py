import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.waiting import until


def schedule(mailbox, duration):
    return ok(mailbox.api.post(f"{mailbox.path}/safe-cleanup", json={"duration": duration}))


def is_gone(mailbox):
    return mailbox.api.get(mailbox.path).status_code == 404


def outlast(api, duration):
    """Returns once a timer of this length, set now, has had its effect."""
    schedule(marker := api.new_mailbox(), duration)
    until(lambda: is_gone(marker))


def test_a_cleanup_is_scheduled_shown_and_cancelled(api, mailbox):
    assert ok(api.post(f"{mailbox.path}/safe-cleanup", json={})) == {
        "success": True,
        "duration": "30 minutes",
    }

    assert ok(api.get(mailbox.path)).items() >= {"enabled": True, "scheduledForCleanup": True}.items()
    assert mailbox.receive(letter("in the grace period"))
    warning = "Mailbox enabled, but this mailbox is scheduled for removal"
    assert ok(api.post(f"{mailbox.path}/enable")) == {"success": True, "warning": warning}
    assert [ok(api.post(f"{mailbox.path}/cancel-cleanup")) for _ in range(2)] == [{"success": True}] * 2
    assert ok(api.get(mailbox.path))["scheduledForCleanup"] is False


@pytest.mark.parametrize(
    "duration", ["", "soon", "30", "-1 hour", "1 month", "1e3 days", "99999999 weeks", 30]
)
def test_a_bad_duration_gets_400(api, mailbox, duration):
    assert refused(api.post(f"{mailbox.path}/safe-cleanup", json={"duration": duration}), 400).startswith(
        "duration: "
    )


def test_no_body_is_fine_unless_it_is_labelled_as_json(api, mailbox):
    labelled = api.post(f"{mailbox.path}/safe-cleanup", headers={"Content-Type": "application/json"})

    assert refused(labelled, 400).startswith("Malformed JSON")
    assert ok(api.post(f"{mailbox.path}/safe-cleanup"))["success"]


def test_after_the_grace_period_the_mailbox_is_as_one_that_never_was(outbound, api, mailbox):
    email_id = mailbox.receive(letter())["emailId"]
    link = ok(api.get(f"/api/messages/{email_id}/raw"))["url"]

    schedule(mailbox, "0.2 seconds")
    until(lambda: is_gone(mailbox))

    for action in ("enable", "disable", "safe-cleanup", "cancel-cleanup"):
        assert refused(api.post(f"{mailbox.path}/{action}"), 404)
    for reply in (mailbox.query(), api.get(f"/api/status/{email_id}"), api.download(link)):
        assert refused(reply, 404)
    assert outbound.deliver([mailbox.address()], letter()) == {}


def test_a_reschedule_replaces_the_earlier_time_in_either_direction(api):
    postponed, hastened = api.new_mailbox(), api.new_mailbox()

    for mailbox, durations in ((postponed, ["1 second", "1 week"]), (hastened, ["1 week", "1 second"])):
        for duration in durations:
            schedule(mailbox, duration)
    outlast(api, "1.3 seconds")

    assert not is_gone(postponed)
    until(lambda: is_gone(hastened))


def test_a_cancel_that_got_200_always_wins_however_close_to_the_deadline(api):
    def race(number):
        schedule(mailbox := api.new_mailbox(), "0.3 seconds")
        # Not a wait for anything: it spreads the cancels over both sides of the deadline.
        time.sleep(number * 0.025)
        return mailbox, api.post(f"{mailbox.path}/cancel-cleanup").status_code

    with ThreadPoolExecutor(24) as pool:
        results = list(pool.map(race, range(24)))
    outlast(api, "0.5 seconds")

    until(lambda: all(is_gone(mailbox) for mailbox, status in results if status == 404))
    assert not any(is_gone(mailbox) for mailbox, status in results if status != 404)
