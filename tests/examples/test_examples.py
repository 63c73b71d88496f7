"""The examples and the README's snippets, run as they stand, each in a process of its own."""

import shlex
import subprocess
import sys

import httpx2
import pytest
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from tests.harness.api import ok
from tests.harness.docs import snippet
from tests.harness.mail import ROOT
from tests.harness.peers import program
from tests.harness.processes import environment
from tests.harness.waiting import PATIENCE

EXAMPLES = ROOT / "examples"


def python(api, *arguments):
    env = environment(url=api.server.url, api_key=api.key) | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    env = {name: value for name, value in env.items() if not name.startswith("PYTEST_XDIST")}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=env, capture_output=True, text=True, timeout=2 * PATIENCE
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_tests(api, file):
    port = f"--mailrig-smtp-port={api.server.smtp_port}"
    return python(api, "-m", "pytest", "-p", "mailrig", "-p", "no:cacheprovider", "-W", "error", port, file)


def subjects(api):
    """Of all the org's mail. The app sends its welcome only to an address that it has verified."""
    mailboxes = [each["mailbox"] for each in ok(api.get("/api/mailboxes"))["mailboxes"]]
    lists = [ok(api.get("/api/messages", params={"mailbox": each})) for each in mailboxes]
    return [message["subject"] for each in lists for message in each["messages"]]


@pytest.fixture
def app_url(rig):
    command = [sys.executable, EXAMPLES / "signup_app.py", "--port=0", f"--smtp-port={rig.smtp_port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
        yield app.stdout.readline().split()[-1]
        app.terminate()


def test_the_pytest_example_verifies_an_address(api):
    assert "2 passed" in run_tests(api, EXAMPLES / "test_signup.py")
    assert subjects(api) == ["Welcome", "Verify your email address"]


def test_the_playwright_example_verifies_an_address(api):
    program("chromium")

    assert "1 passed" in run_tests(api, EXAMPLES / "test_signup_in_browser.py")
    assert subjects(api) == ["Welcome", "Verify your email address"]


def test_the_mcp_example_verifies_an_address(api, app_url):
    assert "Your account is ready" in python(api, EXAMPLES / "signup_over_mcp.py", app_url)
    assert subjects(api) == ["Welcome", "Verify your email address"]


def test_the_readmes_test_gets_through_the_example_app(api, app_url, tmp_path):
    (tmp_path / "test_it.py").write_text(f"""
import httpx

app, signed_up = httpx.Client(base_url="{app_url}"), []

def sign_up(email):
    signed_up.append(email)
    app.post("/signup", data={{"email": email}})

def confirm(code):
    return app.post("/verify", data={{"email": signed_up[0], "code": code}}).is_success

{snippet("README.md", "python", "def test_signup")}""")

    assert "1 passed" in run_tests(api, tmp_path / "test_it.py")
    assert subjects(api) == ["Welcome", "Verify your email address"]


@pytest.mark.parametrize("page", ["README.md", "docs/mcp.md"])
async def test_the_one_line_set_up_names_a_url_and_a_header_that_work(api, page):
    line = snippet(page, "sh", "mcp add").replace("http://localhost:8025", api.server.url)
    *command, url, flag, header = shlex.split(line.replace("$MAILRIG_API_KEY", api.key))
    assert (command[-3:], flag) == (["--transport", "http", "mailrig"], "--header")

    async with (
        httpx2.AsyncClient(headers=[header.split(": ")], timeout=PATIENCE) as http,
        Client(streamable_http_client(url, http_client=http)) as client,
    ):
        result = await client.call_tool("whoami")

    assert api.org in result.structured_content.values()
