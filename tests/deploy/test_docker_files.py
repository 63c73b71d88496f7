"""What can be known of the Dockerfile and the compose file without Docker."""

import json
import re
import socket
import subprocess
import sys
import sysconfig
import tomllib
from urllib.parse import urlsplit

import yaml

from mailrig_cli import needs
from mailrig_cli.commands.serve import Service
from mailrig_cli.embedded import binaries
from mailrig_runtime.settings import Settings, variable
from tests.deploy.manifests import container_of, new_secret, of_kind
from tests.harness.containers import IMAGES
from tests.harness.docs import snippet
from tests.harness.mail import ROOT
from tests.harness.processes import environment

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
UP = next(stage for stage in DOCKERFILE.split("\nFROM ") if " AS up\n" in stage)
COMPOSE = (ROOT / "compose.yaml").read_text()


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


def test_compose_runs_every_service_with_what_it_needs_and_publishes_on_loopback_only():
    services, secret = yaml.safe_load(COMPOSE)["services"], new_secret()

    assert [services[name]["command"] for name in Service] == [["run", name] for name in Service]
    assert {
        *map(variable, needs.settings_of(Service)),
        *re.findall(r"\$\{(\w+):\?", COMPOSE),
    } <= secret.keys()
    assert all(port.startswith("127.0.0.1:") for each in services.values() for port in each.get("ports", []))


def test_nats_accepts_the_configuration_that_compose_gives_it():
    config = ROOT / yaml.safe_load(COMPOSE)["services"]["nats"]["volumes"][0].partition(":")[0]

    subprocess.run([binaries.NATS.find(), "-t", "--config", config], env=new_secret(), check=True)


def test_compose_the_manifests_and_the_tests_name_the_same_images():
    in_compose = {name.lower(): image for name, image in re.findall(r"\$\{(\w+)_IMAGE:-(.*)\}", COMPOSE)}
    in_overlay = {name: container_of(each)["image"] for name, each in of_kind("StatefulSet").items()}

    assert in_compose == in_overlay == IMAGES
    assert {container_of(each)["image"] for each in of_kind("Deployment").values()} == {
        f"mailrig:{PYPROJECT['project']['version']}"
    }
