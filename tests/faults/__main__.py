"""Drives load on a cluster, injures it, checks it against the ledger, and prints a report in Markdown."""

import argparse
import itertools
import json
import random
import sys
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

from mailrig_runtime.jetstream import log
from tests.faults.checker import Checker
from tests.faults.client import Client
from tests.faults.injuries import FAULTS
from tests.faults.load import drive, probe
from tests.faults.network import move_to_own_namespace
from tests.faults.site import Site
from tests.faults.upgrade import roll
from tests.harness.processes import command
from tests.harness.waiting import until

_LOAD_SECONDS = 1200
# The spool and unused reservations take their time.
_SETTLE_SECONDS = 300


class Recovery(NamedTuple):
    seconds: float
    electing: float = 0
    """The seconds until NATS's last election, if it had any."""

    def __str__(self):
        elected = f", {self.electing:.1f} s of them until NATS had elected" if self.electing else ""
        return f"recovered in {self.seconds:.1f} s{elected}"


def say(text):
    print(time.strftime("%X"), text, file=sys.stderr, flush=True)


def injure(client, options):
    """Returns the recovery times, by fault."""
    site, ledger = client.site, client.ledger
    recoveries, is_done = defaultdict(list), threading.Event()
    load = site.spawn(drive(client, options.rate, 5 * options.messages + 10_000, is_done))
    try:
        if options.upgrade:
            until(
                lambda: ledger.acknowledged >= options.messages // 20, "mail for the release", _LOAD_SECONDS
            )
            for name, seconds in roll(client):
                recoveries[name].append(Recovery(seconds))
                say(f"{name}: recovered in {seconds:.1f} s, {ledger.acknowledged} acknowledged")
        names = [name for name in FAULTS if any(part in name for part in options.only.split(","))]
        chosen = itertools.islice(itertools.cycle(names), options.skip, options.skip + options.faults)
        for number, name in enumerate(chosen, 1):
            due = max(ledger.acknowledged + 20, number * options.messages // (options.faults + 1))
            until(lambda: ledger.acknowledged >= due or load.done(), "more mail", _LOAD_SECONDS)  # noqa: B023
            assert not load.done(), load.exception() or "the load reached its bound"
            if name == names[0]:
                began = time.monotonic()
                recoveries["no fault"].append(Recovery(site.spawn(probe(client)).result() - began))
            began, began_at = time.monotonic(), time.time()
            with FAULTS[name](site):
                seconds = site.spawn(probe(client)).result() - began
                recovery = Recovery(seconds, max(0, site.cluster.last_election() - began_at))
            recoveries[name].append(recovery)
            say(f"{name}: {recovery}, {ledger.acknowledged} acknowledged")
        until(lambda: ledger.acknowledged >= options.messages or load.done(), "more mail", _LOAD_SECONDS)
    finally:
        is_done.set()
    load.result(_SETTLE_SECONDS)
    return recoveries


def checked(site, check, settle_seconds=_SETTLE_SECONDS):
    """What is still wrong once the work under way has had its time."""
    deadline = time.monotonic() + settle_seconds
    while (problems := site.spawn(check()).result(_LOAD_SECONDS)) and time.monotonic() < deadline:
        time.sleep(1)
    say(f"checked {check.__name__}: {len(problems)} problems {problems[:3] or ''}")
    return problems


def rebuild(site):
    done = command("rebuild", "--json", seconds=_LOAD_SECONDS, **site.cluster.settings)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["events"]


def verify(site, checker):
    problems = checked(site, checker.mail) + checked(site, checker.quota)
    problems += checked(site, checker.limit, 0)
    for check in (checker.relayed, checker.webhooks, checker.erased):
        problems += checked(site, check)
    problems += checked(site, checker.contents, 0)
    say(f"rebuilt from {rebuild(site)} events")
    for check in (checker.mail, checker.erased):
        problems += [f"after a rebuild, {each}" for each in checked(site, check, 0)]
    errors = [line for each in site.processes for line in each.take_unexpected_errors()]
    return problems + [line for line in errors if "DamagedEvent" not in line]


def lose_a_mail(client, checker):
    """Takes one mail's event away behind mailrig's back, and returns whether the checker notices."""
    site = client.site

    async def delete(commands):
        async for stored in commands.runtime.log.read(f"email.received.*.{site.mailboxes[1]}"):
            if (subject := json.loads(stored.data)["heading"]["subject"]) in client.ledger.over_smtp:
                await commands.runtime.bus.api(f"STREAM.MSG.DELETE.{log.STREAM}", seq=stored.sequence)
                return subject
        return None

    subject = site.cluster.with_commands(delete)
    rebuild(site)
    noticed = site.spawn(checker.mail()).result() + site.spawn(checker.contents([subject])).result()
    say(f"with one mail really lost, the checker says: {noticed}")
    email_id = client.ledger.over_smtp[subject][0]
    return noticed == [f"{email_id} is lost, not received", f"{subject} has wrong or no bytes"]


def report(client, checker, recoveries):
    site, ledger = client.site, client.ledger
    print("| fault | times | median seconds | worst | median after the elections |\n|---|---|---|---|---|")
    for name, each in recoveries.items():
        seconds, after = (
            [one.seconds for one in each],
            [one.seconds - one.electing for one in each if one.electing],
        )
        ours = f"{median(after):.1f}" if after and ("NATS" in name or "the log" in name) else ""
        print(f"| {name} | {len(each)} | {median(seconds):.1f} | {max(seconds):.1f} | {ours} |")
    figures = {
        "faults": sum(len(each) for name, each in recoveries.items() if name in FAULTS),
        "messages acknowledged": ledger.acknowledged,
        "of them over SMTP": len(ledger.over_smtp),
        "of them sent out through the relay": len(ledger.outside) + len(ledger.near_the_limit),
        "mailboxes erased": len(ledger.erased),
        "emails deleted one by one": len(ledger.deleted),
        "searches": ledger.searches,
        "attempts that got 451, 503 or no answer": ledger.refusals,
        "SMTP messages stored, though their 250 never came": checker.stored_unacknowledged,
        "mails that the relay got again": site.relay.taken.total() - len(site.relay.taken),
        "webhooks": len(site.subscriber.posts),
        "webhooks that came again": site.subscriber.posts.total() - len(site.subscriber.posts),
    }
    print("\n| what | count |\n|---|---|")
    for name, figure in figures.items():
        print(f"| {name} | {figure:,} |")


def main():
    parser = argparse.ArgumentParser(prog="make faults ARGS=", description=__doc__)
    parser.add_argument("--messages", type=int, default=10_000, help="the least to acknowledge")
    parser.add_argument("--faults", type=int, default=2 * len(FAULTS))
    parser.add_argument("--rate", type=int, default=40, help="the most messages a second")
    parser.add_argument("--store", choices=["folder", "s3"], default="s3", help="where the mail is kept")
    parser.add_argument("--upgrade", action="store_true", help="begins on the released version; needs s3")
    parser.add_argument("--only", default="", help="only the faults whose name has one of these, by commas")
    parser.add_argument("--skip", type=int, default=0, help="starts after this many of the faults")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--logs", type=Path, help="a folder to keep the services' output in")
    options = parser.parse_args()
    move_to_own_namespace()
    random.seed(options.seed)
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder), options.store, options.upgrade) as site:
        client = Client(site)
        site.spawn(client.open()).result()
        try:
            recoveries, checker = injure(client, options), Checker(client)
            problems = verify(site, checker) + client.ledger.surprises
            report(client, checker, recoveries)
            if not problems and not lose_a_mail(client, checker):
                problems.append("the checker did not notice a mail that was really lost")
        finally:
            site.spawn(client.close()).result()
            if options.logs:
                site.keep_logs(options.logs)
    print("", *problems[:50], f"{len(problems)} problems" if problems else "Nothing was lost.", sep="\n")
    sys.exit(bool(problems))


main()
