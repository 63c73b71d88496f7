import json
import os
import re
import subprocess

import pytest

from docs.generate import DOCS, PAGES
from mailrig_runtime.settings import Settings, variable
from tests.harness.docs import snippet
from tests.harness.mail import ROOT, letter
from tests.harness.peers import program

ALL_PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_up_to_date(name):
    assert (DOCS / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_every_link_and_setting_that_a_page_names_exists(page):
    text = page.read_text(encoding="utf-8")
    others = {"URL", "DATA_DIR", "LOG", "SPOOL", "JOBS", "PARKED", "ROOM"}

    assert set(re.findall(r"\bMAILRIG_[A-Z0-9_]+", text)) <= set(
        map(variable, [*Settings.model_fields, *others])
    )
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
        ]


def test_the_readmes_first_example_gets_a_link_and_a_code(rig, api):
    program("curl"), program("jq")
    script = snippet("README.md", "sh", "--mail-rcpt")
    script = script.replace("localhost:8025", rig.url).replace("localhost:1025", f"127.0.0.1:{rig.smtp_port}")

    done = subprocess.run(
        ["bash", "-ec", script], env=os.environ | {"MAILRIG_API_KEY": api.key}, capture_output=True
    )

    assert json.loads(done.stdout) == {"actionLink": "https://example.com/verify?t=1", "codes": ["481516"]}


def test_the_snippet_that_verifies_a_webhook(outbound, subscriber):
    exec(snippet("docs/webhooks.md", "python", "def is_genuine"), defined := {})
    secret = subscriber.register(api := outbound.new_org()).callback["secret"]
    api.new_mailbox().receive(letter())

    (post,) = subscriber.wait_for("email.received")

    assert defined["is_genuine"](secret, post.headers, post.raw)
    assert not defined["is_genuine"](secret, post.headers, post.raw + b" ")
