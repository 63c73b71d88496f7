"""What can be known of the Dockerfile without Docker."""

import json
import re
import socket
import subprocess
import sys
import sysconfig
import tomllib
from urllib.parse import urlsplit

import yaml

from mailrig_cli.embedded import binaries
from mailrig_runtime.settings import Settings
from tests.deploy.manifests import container_of, of_kind
from tests.harness.docs import snippet
from tests.harness.mail import ROOT
from tests.harness.processes import environment

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
UP = next(stage for stage in DOCKERFILE.split("\nFROM ") if " AS up\n" in stage)


def test_the_image_gets_every_dependency_but_the_embedded_servers(tmp_path):
    first_run = re.search("^RUN (.*)", DOCKERFILE, re.M)[1]
    listing = first_run.partition("&& python -m venv")[0]
    (tmp_path / "pyproject.toml").symlink_to(ROOT / "pyproject.toml")

    subprocess.run(
        ["bash", "-c", f'PATH="$0:$PATH"; {listing}', sysconfig.get_path("scripts")], cwd=tmp_path, check=True
    )

    listed = (tmp_path / "requirements.txt").read_text().splitlines()
    left_out = {
        re.match(r"[\w.-]+", each)[0] for each in PYPROJECT["project"]["dependencies"] if each not in listed
    }
    servers = (binaries.NATS, binaries.MONGO, binaries.S3)
    assert left_out == {name for server in servers for name in server.distributions}


def test_the_default_target_is_still_the_image_for_run():
    last = DOCKERFILE.split("\nFROM ")[-1]

    assert re.findall(r"--from=(\S+)", last) == ["build"]
    assert 'ENTRYPOINT ["mailrig"]' in last


def test_the_target_up_keeps_its_data_in_its_one_volume_and_is_not_root():
    (volume,) = re.findall("^VOLUME (.*)", UP, re.M)

    assert f"MAILRIG_DATA_DIR={volume}" in UP
    assert re.findall(r"^USER (\d+)", UP, re.M) == re.findall(rf"-o (\d+) .*{volume}$", UP, re.M) == ["10001"]
    block = yaml.safe_load(snippet("docs/deployment.md", "yaml", "target: up"))["services"]["mail"]
    assert [each.partition(":")[2] for each in block["volumes"]] == [volume]
    assert Settings(
        **{name.removeprefix("MAILRIG_").lower(): value for name, value in block["environment"].items()}
    )


def test_the_health_check_of_up_passes_only_while_it_is_ready(rig):
    _, *arguments = json.loads(re.search("^HEALTHCHECK .*? CMD (.*)", UP, re.M)[1])

    def check(port):
        env = environment(http_port=port)
        return subprocess.run([sys.executable, *arguments], env=env, capture_output=True).returncode

    assert check(urlsplit(rig.url).port) == 0
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert check(unheard.getsockname()[1]) == 1


def test_the_build_sees_every_package():
    let_in = tuple(re.findall("^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))

    for package in PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        assert package.startswith(let_in)


def test_the_manifests_name_the_image_of_this_version():
    workloads = of_kind("Deployment") | of_kind("CronJob")

    assert {container_of(each)["image"] for each in workloads.values()} == {
        f"mailrig:{PYPROJECT['project']['version']}"
    }
