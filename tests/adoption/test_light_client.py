"""`mailrig-client`, installed in projects that have pins of their own."""

import json
import shutil
import subprocess
import zipfile

import pytest

from tests.harness.docs import snippet
from tests.harness.environments import CLIENT, Environment, pip, python, write
from tests.harness.mail import ROOT
from tests.harness.peers import program

pytestmark = pytest.mark.timeout(600)

TOUR = """
import asyncio, smtplib, typing
import mailrig, pytest

def test_all_of_it(mailrig_client, mailrig_server, mailbox, async_mailbox, new_mail):
    client = mailrig_client
    with smtplib.SMTP(mailrig_server.smtp_host, mailrig_server.smtp_port, "app.test") as smtp:
        smtp.login(mailbox.id, mailrig_server.api_key)
        smtp.sendmail("app@example.com", "bob@example.com", "Subject: Verify\\n\\nYour code is 481516")
    message = new_mail.wait(to="bob@example.com")
    assert message.code == client.mailbox("bob@example.com").wait(after=message.time).code == "481516"
    assert client.events(message.id)[0].occurred_at.tzinfo

    file = mailrig.File("big.bin", bytes(2_000_000))
    client.send(async_mailbox.address("a"), "Files", text="Hi", attachments=[file])
    assert client.download(asyncio.run(async_mailbox.wait(subaddress="a")).attachments[0]) == file.data
    client.upload(b"Subject: Saved\\r\\n\\r\\nHi", to=mailbox.address())
    mailbox.wait(subject="Saved", after=message)
    with pytest.raises(mailrig.WaitTimeoutError, match="differs only in case"):
        mailbox.wait(subject="verify", timeout=0)
    assert client.api_keys() and client.usage().plan and mailbox.clear()
    assert "filters" in typing.get_type_hints(mailrig.Mailbox.wait)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """By way of the sdist, which must therefore have all that a wheel is built from."""
    folder = tmp_path_factory.mktemp("dist")
    builder = Environment(folder / "venv").install("hatchling")
    builder.run("-m", "hatchling", "build", "--target=sdist", f"--directory={folder}", cwd=CLIENT)
    pip("wheel", "--no-deps", f"--wheel-dir={folder}", *folder.glob("*.tar.gz"))
    (built,) = folder.glob("mailrig_client-*.whl")
    return built


def test_the_wheel_has_its_licence_and_types_and_asks_only_for_httpx(wheel):
    with zipfile.ZipFile(wheel) as archive:
        files = {name.rpartition("/")[2]: archive.read(name).decode() for name in archive.namelist()}
        assert "mailrig/py.typed" in archive.namelist()
    metadata = files["METADATA"].splitlines()

    assert [line for line in metadata if line.startswith("Requires-Dist")] == [
        "Requires-Dist: httpx<1,>=0.23"
    ]
    assert {"License-Expression: MIT", "Author: the mailrig authors"} <= set(metadata)
    assert files["LICENSE"] == (ROOT / "LICENSE").read_text()


@pytest.mark.parametrize(
    "pins",
    [
        ("httpx==0.23.0", "pytest==7.0.1", "pydantic==1.10.*"),
        ("httpx==0.27.2", "pytest==8.*", "pydantic==2.11.*"),
    ],
    ids=" ".join,
)
def test_it_works_on_the_oldest_python_beside_old_pins(pins, wheel, api, tmp_path):
    project = Environment(tmp_path / "venv", python("3.10")).install(wheel, *pins)
    write(tmp_path, {"test_it.py": TOUR})

    output = project.run("-m", "pytest", cwd=tmp_path, url=api.server.url, api_key=api.key)

    assert "1 passed" in output, output


def test_it_installs_from_a_git_url_and_says_how_to_get_a_server(tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(CLIENT, repository / "clients" / "python")
    git = [program("git"), "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init"], ["add", "."], ["commit", "-m", "The client"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    requirement = snippet("docs/python.md", "sh", "pip install").split('"')[1]
    project = Environment(tmp_path / "venv").install(
        requirement.replace("$REPO", f"file://localhost{repository}"), "pytest"
    )
    write(tmp_path, {"test_it.py": "def test_it(mailbox): pass"})

    without_a_server = project.run("-m", "pytest", "test_it.py", cwd=tmp_path)
    write(project.python.parent, {"mailrig": "#!/gone/python"}).joinpath("mailrig").chmod(0o755)
    with_a_broken_one = project.run("-m", "pytest", "test_it.py", cwd=tmp_path)

    assert "pipx install" in without_a_server
    assert "MAILRIG_URL" in without_a_server
    assert "mailrig cannot be run" in with_a_broken_one
    installed = {each["name"].lower() for each in json.loads(project.pip("list", "--format=json"))}
    assert not installed & {"mailrig", "pydantic", "psutil", "platformdirs"}


def test_both_distributions_share_an_environment_and_either_can_leave_it(wheel, tmp_path):
    pip("wheel", "--no-deps", f"--wheel-dir={tmp_path}", ROOT)
    wheels = {"mailrig": next(tmp_path.glob("*.whl")), "mailrig-client": wheel}
    project = Environment(tmp_path / "venv").install("pytest", wheel)
    tests = """
def test_it(pytestconfig):
    from mailrig import Client, pytest_plugin
    loaded = [plugin for plugin, _ in pytestconfig.pluginmanager.list_plugin_distinfo()]
    assert loaded.count(pytest_plugin) == 1
"""
    write(tmp_path, {"test_it.py": tests})

    # The first round has them in one order, and the second in the other.
    for newcomer, leaver in (("mailrig", "mailrig-client"), ("mailrig-client", "mailrig")):
        project.install("--no-deps", wheels[newcomer])
        assert "1 passed" in project.run("-m", "pytest", "test_it.py", cwd=tmp_path)
        project.pip("uninstall", "--yes", leaver)
        assert "1 passed" in project.run("-m", "pytest", "test_it.py", cwd=tmp_path)

    project.pip("uninstall", "--yes", "mailrig-client")
    assert "Error" in project.run("-c", "from mailrig import Client")
