"""The TypeScript manual's blocks in a user's project: under Jest, Playwright and the compiler."""

import base64
import email
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.harness.api import ok
from tests.harness.browser import FLAGS
from tests.harness.docs import snippet
from tests.harness.mail import ROOT
from tests.harness.node import QUIETLY, run
from tests.harness.peers import program
from tests.harness.processes import environment

MANUAL = "docs/typescript.md"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("node") / "project"
    shutil.copytree(Path(__file__).with_name("node_project"), folder)
    as_cloned = shutil.ignore_patterns("node_modules", "dist")
    shutil.copytree(ROOT / "clients/typescript", folder / "../clone/clients/typescript", ignore=as_cloned)

    program("npm")
    install = snippet(MANUAL, "sh", "npm pack").replace("path/to/mailrig", "../clone").strip()
    run(["bash", "-ec", " ".join([install, *QUIETLY])], folder)
    shutil.rmtree(folder / "../clone")

    script = [snippet(MANUAL, "ts", words) for words in ("resetPassword", "waitForOutcome", "markMessage")]
    for name, text in {
        "signup.test.js": snippet(MANUAL, "js", "test("),
        "signup.spec.ts": snippet(MANUAL, "ts", "page.goto"),
        "fixtures.ts": snippet(MANUAL, "ts", "mergeTests"),
        "script.mts": "".join(script),
    }.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def env(rig):
    """No URL and no key: the client finds the instance in its data folder."""
    return environment(data_dir=rig.data_dir) | {"SMTP_PORT": str(rig.smtp_port)}


def tool(project, name, *arguments, env=None, code=0):
    return run(["node", f"node_modules/.bin/{name}", *arguments], project, env, code)


def test_jest_needs_no_configuration(project, env):
    report = json.loads(tool(project, "jest", "--runInBand", "--json", "signup.test", "sandbox", env=env))

    assert report["numPassedTests"] == 3


def test_under_jsdom_the_manuals_comment_is_all_that_is_needed(project, env):
    comment = re.search(r"`(/\*\*.*\*/)`", (ROOT / MANUAL).read_text())[1]
    (project / "commented.test.js").write_text(f"{comment}\n{snippet(MANUAL, 'js', 'test(')}")

    arguments = ["--runInBand", "--json", "--env=jsdom", "jsdom.test", "commented"]

    assert json.loads(tool(project, "jest", *arguments, env=env))["numPassedTests"] == 2


def test_the_manuals_script_compiles_and_runs(project, env):
    # Without --skipLibCheck, so that the package's own declarations are checked too.
    tool(project, "tsc", "--strict", "--module", "node16", "script.mts")

    code, status, deleted = run(["node", "script.mjs"], project, env).split()

    assert re.fullmatch(r"\d{6}", code)
    assert status == "received"
    assert int(deleted) >= 1


@pytest.mark.parametrize(("module", "resolution"), [("node16", "node16"), ("preserve", "bundler")])
def test_the_types_resolve(project, module, resolution):
    sources = ["playwright.config.ts", "signup.spec.ts", "merged.spec.ts", "outcomes.spec.mts", "script.mts"]
    options = ["--strict", "--noEmit", "--skipLibCheck", "--types", "node", "--listFiles"]

    read = tool(project, "tsc", *options, "--module", module, "--moduleResolution", resolution, *sources)

    assert "mailrig/dist/playwright/index.d.ts" in read
    assert ("mailrig/dist/cjs/playwright/index.d.ts" in read) == (resolution == "node16")


@pytest.fixture(scope="module")
def results(project, rig):
    """Playwright's result for each test, by its title."""
    launch = {"executablePath": program("chromium"), "args": FLAGS}
    env = environment(data_dir=project / "nothing") | {"SMTP_PORT": str(rig.smtp_port)}
    env |= {"LAUNCH_OPTIONS": json.dumps(launch), "RIG_URL": rig.url, "RIG_KEY": rig.key}
    with subprocess.Popen([program("node"), "app.js"], cwd=project, env=env, stdout=subprocess.PIPE) as app:
        try:
            env["APP_URL"] = app.stdout.readline().decode().strip()
            report = json.loads(tool(project, "playwright", "test", "--reporter=json", env=env, code=1))
        finally:
            app.terminate()
    assert not report["errors"]
    return {
        spec["title"]: spec["tests"][0]["results"][0] for file in report["suites"] for spec in file["specs"]
    }


def mail_in(result):
    ours = [each for each in result["attachments"] if each["name"].startswith("mail")]
    return {each["name"]: base64.b64decode(each["body"]).decode() for each in ours}


@pytest.mark.parametrize(
    "title", ["a new user follows the link in their mail", "passes with merged fixtures"]
)
def test_a_playwright_test_that_passes_has_no_attachment(results, title):
    assert (results[title]["status"], results[title]["errors"]) == ("passed", [])
    assert results[title]["attachments"] == []


def test_a_failed_playwright_test_has_each_mail_once(results):
    result = results["fails with mail"]
    mail = mail_in(result)

    assert "Something else" in result["error"]["message"]
    assert list(mail) == [
        f"{name}.{form}"
        for name in ("mail-1-Verify-your-address", "mail-2-Reset-your-password")
        for form in ("txt", "html", "eml")
    ]
    assert email.message_from_string(mail["mail-2-Reset-your-password.eml"])["To"] == "carol@example.com"
    assert re.search(r"Codes: (\d{6})\n.*Your code is \1", mail["mail-1-Verify-your-address.txt"], re.S)


def test_a_wait_explains_itself_before_playwright_ends_the_test(results, rig):
    result = results["waits in vain"]

    assert result["status"] == "failed"
    assert f"SMTP host 127.0.0.1, port {rig.smtp_port}" in result["error"]["message"]
    assert mail_in(result)["mail"].startswith("No mail reached")


def test_each_playwright_mailbox_is_labelled_and_will_be_erased(results, rig):
    with rig.api(rig.key) as api:
        mailboxes = ok(api.get("/api/mailboxes"))["mailboxes"]

    ours = [each for each in mailboxes if ".spec." in (each["label"] or "")]
    assert {each["label"].split(" > ")[-1] for each in ours} == results.keys() - {
        "passes with merged fixtures"
    }
    assert all(each["scheduledForCleanup"] for each in ours)
