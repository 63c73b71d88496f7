"""The NATS configurations that are shipped, and the accounts that they and the docs show."""

import asyncio
import re
from contextlib import aclosing

import nats
import pytest
from nats.errors import NoRespondersError

from mailrig_contracts import ids
from mailrig_core.commands import Commands
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings
from tests.deploy.manifests import environment_of, new_secret, of_kind
from tests.deploy.nats_configs import nats_with, with_accounts
from tests.harness.docs import snippet
from tests.harness.mail import ROOT
from tests.harness.waiting import PATIENCE

COMPOSE, OVERLAY = "deploy/compose/nats.conf", "deploy/k8s/overlays/servers/nats.conf"
VARIABLES = {"POD_NAME": "nats-0", "NATS_PASSWORD": "ours", "APPS_PASSWORD": "theirs"}


def accounts_in_comment(config):
    return re.sub("^#   ", "", "\n".join(re.findall("^#   .*", config, re.M)), flags=re.M) + "\n"


async def is_taken_by_mailrig(address, login):
    """Whether what another app, with that login, writes to `email.>` lands in the log of mailrig."""
    settings = Settings(nats_url=f"nats://mailrig:ours@{address}")
    async with Runtime.connect(settings) as runtime:
        await Commands(runtime).orgs.create(ids.new_org_id(), "Team", "paid")
        async with await nats.connect(f"nats://{login}@{address}") as app:
            try:
                await app.request("email.welcome.alice", b"hello", timeout=PATIENCE)
            except NoRespondersError:
                await app.jetstream(timeout=PATIENCE).add_stream(
                    name="THEIRS", subjects=["email.>", "account.>"]
                )
                await app.jetstream(timeout=PATIENCE).publish("email.welcome.alice", b"hello")
        async with aclosing(runtime.log.read("email.>")) as stored:
            return bool([each async for each in stored])


def test_an_app_that_shares_mailrigs_account_writes_into_its_log(tmp_path):
    with nats_with((ROOT / COMPOSE).read_text(), VARIABLES, tmp_path / "nats") as address:
        assert asyncio.run(is_taken_by_mailrig(address, "mailrig:ours"))


@pytest.mark.parametrize("path", [COMPOSE, OVERLAY])
def test_with_the_accounts_that_are_shown_another_app_keeps_its_subjects(path, tmp_path):
    config = (ROOT / path).read_text()
    accounts = accounts_in_comment(config)

    assert accounts == snippet("docs/deployment.md", "text", "accounts {")
    with nats_with(with_accounts(config, accounts), VARIABLES, tmp_path / "nats") as address:
        assert not asyncio.run(is_taken_by_mailrig(address, "apps:theirs"))


def test_the_overlays_nats_stops_short_of_filling_its_volume(tmp_path):
    server = of_kind("StatefulSet")["nats"]
    (claim,) = server["spec"]["volumeClaimTemplates"]
    gibibytes = int(claim["spec"]["resources"]["requests"]["storage"].removesuffix("Gi"))

    with nats_with((ROOT / OVERLAY).read_text(), environment_of(server, new_secret()), tmp_path / "nats"):
        (limit,) = re.findall(r"Max Storage: +([\d.]+) GB", (tmp_path / "nats" / "nats.log").read_text())

    assert 0.75 * gibibytes <= float(limit) <= 0.85 * gibibytes
