"""What can be known of the Dockerfile and the compose file without Docker."""

import re
import subprocess
import sysconfig
import tomllib

import yaml

from mailrig_cli import needs
from mailrig_cli.commands.serve import Service
from mailrig_cli.embedded import binaries
from mailrig_runtime.settings import variable
from tests.deploy.manifests import container_of, new_secret, of_kind
from tests.harness.containers import IMAGES
from tests.harness.mail import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
COMPOSE = (ROOT / "compose.yaml").read_text()


def test_the_image_gets_every_dependency_but_the_embedded_servers(tmp_path):
    first_run = re.search("^RUN (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.M)[1]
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
