"""The npm package as a user gets it: packed, installed, and run against a real instance."""

import json
import shutil
from pathlib import Path

import pytest
from pydantic.alias_generators import to_camel

import mailrig
from mailrig._finding import Filters
from tests.harness.mail import ROOT, letter
from tests.harness.node import QUIETLY, run
from tests.harness.peers import program
from tests.harness.processes import environment

PACKAGE = ROOT / "clients" / "typescript"
# TypeScript has each of Python's names in camel case, apart from these. Its client follows the API's spec.
RENAMED = {
    "Client": {
        "api_keys": "listApiKeys",
        "callbacks": "listCallbacks",
        "deliveries": "listDeliveries",
        "download": "downloadAttachment",
        "events": "getEmailEvents",
        "html": "getEmailHtml",
        "mailboxes": "listMailboxes",
        "mark": "markMessage",
        "message": "getMessage",
        "raw": "getEmailRaw",
        "release": "releaseMessage",
        "reply": "replyToEmail",
        "send": "sendEmail",
        "set_tags": "markMessage",
        "stage_attachment": "uploadAttachment",
        "status": "getEmailStatus",
        "suppressions": "listSuppressions",
        "upload": "sendRawEmail",
        "usage": "getUsage",
        # `fetch` owns the connections.
        "close": None,
    },
    "Mailbox": {"address": "addressFor"},
    "Filters": {"search": "q", "from_": "from"},
}
LACKING = """
import * as mailrig from "mailrig";

const client = new mailrig.EmailTestApiClient();
const { mailbox, address } = await client.createMailbox();
await client.sendEmail({ to: address, subject: "Hi", text: "Hi" });
const box = await client.mailbox(mailbox);
const options = await box.wait({ nonsense: 1 }).catch((error) => error.message.match(/\\w+/g));
const ours = {
  mailrig,
  Client: client,
  Mailbox: box,
  AllMail: client.allMail(),
  Message: await box.wait(),
  Filters: Object.fromEntries(options.map((name) => [name, true])),
};
const wanted = JSON.parse(process.argv[1]);
console.log(JSON.stringify(wanted.filter(([owner, name]) => !(name in ours[owner]))));
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typescript")
    tools = json.loads((PACKAGE / "package.json").read_text())["devDependencies"]
    if not all((PACKAGE / "node_modules" / name).is_dir() for name in tools):
        pytest.skip(
            "the TypeScript client's tools are not installed: run `npm install` in clients/typescript"
        )
    run(["npm", "pack", "--offline", *QUIETLY, "--pack-destination", folder], PACKAGE)
    (folder / "package.json").write_text('{"type": "module"}')
    run(["npm", "install", "--offline", *QUIETLY, *folder.glob("mailrig-*.tgz")], folder)
    for tests in Path(__file__).parent.glob("*.test.js"):
        shutil.copy(tests, folder)
    return folder


def test_the_package_brings_its_licence_and_nothing_else(project):
    assert [each.name for each in (project / "node_modules").glob("[!.]*")] == ["mailrig"]
    assert (project / "node_modules/mailrig/LICENSE").read_text() == (ROOT / "LICENSE").read_text()


def test_it_has_all_that_the_python_client_has(project, api):
    def public(names):
        return {name for name in names if not name.startswith("_")}

    python = {name: public(dir(getattr(mailrig, name))) for name in ("Client", "Mailbox", "AllMail")}
    python["Message"] = public(dir(mailrig.Message)) - mailrig.Message.__dataclass_fields__.keys()
    python["Filters"] = Filters.__annotations__.keys()
    python["mailrig"] = {name for name in mailrig.__all__ if name.islower() or name.endswith("Error")}
    wanted = [
        (owner, theirs)
        for owner, names in python.items()
        for name in names
        if (theirs := RENAMED.get(owner, {}).get(name, to_camel(name) if name.islower() else name))
    ]

    command = ["node", "--input-type=module", "--eval", LACKING, json.dumps([*wanted, ("Client", "fly")])]
    lacking = run(command, project, environment(url=api.server.url, api_key=api.key))

    assert json.loads(lacking) == [["Client", "fly"]]


def test_the_client_passes_its_node_tests(project, outbound, redate, relay, someone):
    with outbound.new_org() as api:
        tied = api.new_mailbox()
        for subject in ("First", "Second"):
            tied.receive(letter(subject))
        redate(api, tied.id, 1_700_000_000_000)
    bouncing = someone()
    relay.at_rcpt[bouncing].append("550 5.1.1 No such user")

    env = environment(url=outbound.url, api_key=api.key)
    run(["node", "client.test.js"], project, env | {"TIED_MAILBOX": tied.id, "BOUNCING_ADDRESS": bouncing})


def test_mailboxes_pass_their_node_tests_on_a_local_instance(project, rig, tmp_path):
    program("curl")
    for left_behind in ("lock", "running.json", "instance.json"):
        shutil.copy(rig.data_dir / left_behind, tmp_path)
    (tmp_path / ".local/share").mkdir(parents=True)
    (tmp_path / ".local/share/mailrig").symlink_to(rig.data_dir)

    env = environment() | {"HOME": str(tmp_path), "XDG_DATA_HOME": "", "ENDED_DATA_DIR": str(tmp_path)}
    run(["node", "mailbox.test.js"], project, env)


def test_an_open_instance_needs_no_key(project, open_rig, tmp_path):
    script = 'console.log((await new (require("mailrig").EmailTestApiClient)().mailbox()).id)'

    said = run(
        ["node", "--eval", f"(async () => {script})()"],
        project,
        environment(url=open_rig.url, data_dir=tmp_path),
    )

    assert said.strip() == open_rig.catch_all
