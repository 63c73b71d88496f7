import smtplib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.wire import Wire


def rcpt_code(server, mailbox):
    try:
        server.deliver([mailbox.address()], letter())
    except smtplib.SMTPRecipientsRefused as error:
        return error.recipients[mailbox.address()][0]
    return 250


def test_exactly_so_many_rcpts_get_the_code_on_any_replica_and_for_that_mailbox_alone(
    rig, replica, api, mailbox
):
    fault = {"smtpCode": 451, "times": 5}

    assert ok(api.put(f"{mailbox.path}/faults", json=fault)) == fault | {"success": True, "delayMs": 0}

    assert rcpt_code(rig, api.new_mailbox()) == 250
    with ThreadPoolExecutor(12) as pool:
        codes = Counter(pool.map(lambda number: rcpt_code((rig, replica)[number % 2], mailbox), range(12)))
    assert codes == {451: 5, 250: 7}
    assert len(mailbox.messages()) == 7


def test_a_fault_is_replaced_and_cleared(rig, api, mailbox):
    for code in (450, 550):
        ok(api.put(f"{mailbox.path}/faults", json={"smtpCode": code, "times": 9}))
    assert rcpt_code(rig, mailbox) == 550

    assert ok(api.delete(f"{mailbox.path}/faults")) == {"success": True}

    assert rcpt_code(rig, mailbox) == 250


def test_421_closes_the_connection_and_a_delay_holds_the_reply(rig, api, mailbox):
    def rcpt(wire):
        wire.say("EHLO client.test"), wire.say("MAIL FROM:<>")
        return wire.say(f"RCPT TO:<{mailbox.address()}>")

    ok(api.put(f"{mailbox.path}/faults", json={"smtpCode": 421}))
    with Wire(rig.smtp_port) as wire:
        assert (rcpt(wire)[:3], wire.reply()) == ("421", "")

    ok(api.put(f"{mailbox.path}/faults", json={"delayMs": 20_000}))
    with Wire(rig.smtp_port) as wire:
        wire.socket.settimeout(1)
        with pytest.raises(TimeoutError):
            rcpt(wire)


@pytest.mark.parametrize(
    ("fault", "field"),
    [
        ({}, "smtpCode"),
        ({"smtpCode": 354}, "smtpCode"),
        ({"smtpCode": 600}, "smtpCode"),
        ({"smtpCode": 0, "delayMs": 5}, "smtpCode"),
        ({"smtpCode": 451, "time": 3}, "time"),
        ({"smtpCode": 451, "times": 0}, "times"),
        ({"smtpCode": 451, "delayMs": -1}, "delayMs"),
    ],
)
def test_a_bad_fault_gets_400_by_name(api, mailbox, fault, field):
    assert refused(api.put(f"{mailbox.path}/faults", json=fault), 400).startswith(f"{field}: ")


def test_another_org_can_set_no_fault(rig, mailbox):
    assert refused(rig.new_org().put(f"{mailbox.path}/faults", json={"smtpCode": 451}), 404)
