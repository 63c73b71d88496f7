"""npm's `mailhog`, unchanged, on mailrig."""

import json
import os

import pytest

from tests.harness import node
from tests.harness.mail import ROOT
from tests.harness.peers import node_package
from tests.harness.processes import Up


@pytest.fixture(scope="module")
def up(start_for_module, tmp_path_factory):
    node_package("mailhog")
    return start_for_module(Up(tmp_path_factory.mktemp("mailhog"), open=True))


@pytest.mark.parametrize("way", ["open", "with a key", "with a mailbox of its own"])
def test_the_client_passes(up, way):
    with up.api(up.key) as api:
        own, released = api.new_mailbox(), api.new_mailbox()
        login = {"open": None, "with a key": ["anyone", up.key]}.get(way, [own.id, up.key])
        given = {"url": up.url, "smtpPort": up.smtp_port, "login": login, "releaseTo": released.address()}

        report = node.run(
            ["node", "--test", "--test-reporter=tap", "adoption/mailhog.test.mjs"],
            ROOT / "tests",
            os.environ | {"UNDER_TEST": json.dumps(given)},
        )

        assert "# pass 6\n" in report
        assert released.wait()["subject"] == "Released"
