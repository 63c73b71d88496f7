"""`mailrig org init`, on a NATS of its own."""

import asyncio
import json
import re

import pytest

from mailrig_cli.commands.org import find_org
from mailrig_cli.org_init import init_first_org
from mailrig_contracts import ids
from mailrig_core.capturing.postmaster import postmasters_mailbox
from mailrig_core.commands import Commands
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings
from tests.harness.processes import command
from tests.harness.servers import empty_nats

GIVEN = {"api_key": ids.new_api_key(), "catch_all": ids.new_mailbox_id()}


@pytest.fixture
def nats_url(tmp_path):
    with empty_nats(tmp_path / "nats") as url:
        yield url


@pytest.fixture
def run(nats_url):
    async def connected(use, settings):
        async with Runtime.connect(Settings(nats_url=nats_url, **settings)) as runtime:
            return await use(Commands(runtime))

    return lambda use, **settings: asyncio.run(connected(use, settings))


def end_of_log(commands):
    return commands.runtime.log.end()


def test_with_no_settings_it_shows_a_new_key_once_and_says_how_to_catch_all_mail(nats_url, run):
    first = command("org", "init", "--json", nats_url=nats_url)
    made = json.loads(first.stdout)
    again = run(init_first_org, catch_all=made["catchAll"])

    assert run(lambda commands: commands.keys.works_for(made["organizationId"], made["apiKey"]))
    assert f"MAILRIG_CATCH_ALL={made['catchAll']}" in first.stderr
    assert (again.id, again.catch_all) == (made["organizationId"], made["catchAll"])
    assert (again.new_key, again.warnings) == (None, [])


def test_a_second_run_changes_nothing(run):
    first, end = run(init_first_org, **GIVEN), run(end_of_log)

    assert (first.has_given_key, first.catch_all, first.new_key) == (True, GIVEN["catch_all"], None)
    assert run(init_first_org, **GIVEN) == first
    assert run(end_of_log) == end
    assert run(lambda commands: commands.catch_alls.find(first.id)) == GIVEN["catch_all"]


def test_it_takes_the_oldest_org_unless_another_has_the_catch_all(run):
    oldest, other, others_mailbox = ids.new_org_id(), ids.new_org_id(), ids.new_mailbox_id()

    async def prepare(commands):
        for org in (oldest, other):
            await commands.orgs.create(org, "Team", "trial")
        await commands.mailboxes.create(other, others_mailbox)

    run(prepare)

    assert run(init_first_org, **GIVEN).id == oldest
    moved = run(init_first_org, **GIVEN | {"catch_all": others_mailbox})
    assert (moved.id, moved.has_given_key) == (other, False)
    assert [org.plan for org in run(lambda commands: commands.orgs.all())] == ["trial", "trial"]


def test_it_brings_back_neither_a_revoked_key_nor_an_erased_mailbox(run):
    async def make_and_remove(commands):
        await commands.orgs.create(org := ids.new_org_id(), "Team", "paid")
        await commands.keys.revoke(
            org, (await commands.keys.create(org, "old", api_key=GIVEN["api_key"])).key_id
        )
        await commands.mailboxes.create(org, GIVEN["catch_all"])
        await commands.mailboxes.schedule_cleanup(org, GIVEN["catch_all"], 1)
        await commands.mailboxes.close_if_due(GIVEN["catch_all"])
        return await end_of_log(commands)

    end = run(make_and_remove)
    first = run(init_first_org, **GIVEN)

    assert (first.has_given_key, first.new_key, first.catch_all) == (False, None, None)
    assert [re.match(r"\w+", each)[0] for each in first.warnings] == ["MAILRIG_CATCH_ALL", "MAILRIG_API_KEY"]
    assert run(end_of_log) == end


def test_without_servers_it_points_to_up_and_makes_no_data_folder(tmp_path):
    done = command("org", "init", data_dir=tmp_path / "data")

    assert (done.returncode, "`mailrig up`" in done.stderr) == (1, True)
    assert not (tmp_path / "data").exists()


def test_the_org_that_a_strangers_mail_made_for_the_postmaster_is_never_the_first(run):
    postmaster = run(postmasters_mailbox)

    first = run(init_first_org)

    assert first.id != postmaster.org
    assert run(lambda commands: find_org(commands, None)) == first.id
    assert run(lambda commands: commands.catch_alls.first_org()) == first.id
