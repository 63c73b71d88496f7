"""compose.yaml, read by Compose, and run without Docker."""

import re
import shlex

import pytest

from mailrig_cli import needs
from mailrig_cli.commands.serve import Service
from mailrig_runtime.settings import variable
from tests.deploy.compose import Container, nats_config_of, servers_of, services_of
from tests.deploy.manifests import container_of, new_secret, of_kind
from tests.deploy.nats_configs import nats_with, with_accounts
from tests.harness.api import Mailbox
from tests.harness.containers import IMAGES
from tests.harness.docs import snippet
from tests.harness.fleet import side_by_side
from tests.harness.mail import ROOT, letter
from tests.harness.waiting import until

SECRET = new_secret()


@pytest.fixture
def services(tmp_path):
    return services_of(tmp_path, SECRET)


def test_every_service_runs_after_init_with_what_it_needs_and_publishes_on_loopback_only(services):
    for name in Service:
        assert services[name]["command"] == ["run", name]
        assert set(map(variable, needs.settings_of([name]))) <= services[name]["environment"].keys()
    for name in (*Service, "backup"):
        # It also keeps `up --wait` from taking init's exit for a failure.
        assert services[name]["depends_on"]["init"]["condition"] == "service_completed_successfully"
    assert services["init"]["depends_on"].keys() == IMAGES.keys()
    assert "restart" not in services["init"]
    assert {port["host_ip"] for each in services.values() for port in each.get("ports", [])} == {"127.0.0.1"}


def test_the_docs_second_file_opens_imap_and_pop3_on_loopback(tmp_path):
    flags = shlex.split(re.search("compose (.*) up", snippet("docs/imap.md", "sh", "docker compose"))[1])

    gateway = services_of(tmp_path, SECRET, *flags)["gateway"]

    opened = [int(gateway["environment"][variable(f"{name}_port")]) for name in ("imap", "pop3")]
    assert [(each["host_ip"], each["target"]) for each in gateway["ports"]] == [
        ("127.0.0.1", port) for port in (8025, *opened)
    ]


def test_compose_the_overlay_and_the_tests_get_the_same_images(services):
    in_overlay = {name: container_of(each)["image"] for name, each in of_kind("StatefulSet").items()}

    assert {name: each["image"] for name, each in services.items() if "image" in each} == in_overlay == IMAGES


def test_backups_go_to_a_volume_that_the_images_user_owns(services):
    (volume,) = services["backup"]["volumes"]
    image = (ROOT / "Dockerfile").read_text().split("\nFROM ")[-1]

    assert volume["type"] == "volume"
    assert volume["target"] in services["backup"]["command"]
    assert re.findall(rf"-o (\d+) .* {volume['target']}$", image, re.M) == re.findall(
        r"^USER (\d+)", image, re.M
    )


def test_dot_env_changes_an_image_the_backups_and_the_old_keys(tmp_path):
    own = {"MINIO_IMAGE": "registry.example.org/s3:1", "MAILRIG_OLD_SECRET_KEYS": "one,two"}
    own |= {"BACKUP_FOLDER": "/mnt/safe", "BACKUP_EVERY": "6h", "BACKUP_KEEP": "3"}

    services = services_of(tmp_path, SECRET | own)

    assert (services["minio"]["image"], services["nats"]["image"]) == (own["MINIO_IMAGE"], IMAGES["nats"])
    assert services["backup"]["command"][2:] == ["--every=6h", "--keep=3"]
    assert [(each["type"], each["source"]) for each in services["backup"]["volumes"]] == [
        ("bind", "/mnt/safe")
    ]
    for name in (*Service, "backup"):
        assert services[name]["environment"]["MAILRIG_OLD_SECRET_KEYS"] == "one,two"


def test_a_dot_env_that_names_no_key_and_no_catch_all_will_do(tmp_path):
    left_out = ("MAILRIG_API_KEY", "MAILRIG_CATCH_ALL")

    services = services_of(tmp_path, {name: value for name, value in SECRET.items() if name not in left_out})

    assert services["init"]["environment"].keys().isdisjoint(left_out)


def test_up_ends_with_a_key_and_a_catch_all_and_its_backup_restores_into_an_account(
    services, processes, tmp_path
):
    def catch_all_at(gateway):
        return Mailbox(gateway.api(SECRET["MAILRIG_API_KEY"]), SECRET["MAILRIG_CATCH_ALL"])

    with servers_of(services, tmp_path) as addresses:

        def container(name):
            return Container(services[name], addresses, tmp_path / "volumes")

        first = container("init").run()
        assert (first.returncode, first.stderr) == (0, "")
        assert SECRET["MAILRIG_API_KEY"] not in first.stdout

        with side_by_side(processes, {name: container(name) for name in Service}) as running:
            for name, each in running.items():
                until(each.is_healthy, f"the health check of {name}")
            running["ingest"].deliver(["anyone@example.com"], message := letter(text="Your code is 481516"))
            caught = catch_all_at(running["gateway"]).wait()
            assert caught["content"]["codes"] == ["481516"]

            processes.started.append(backup := container("backup").launch())
            backup.wait_until_it_says("The next backup is due")
            assert backup.stop() == 0

        (saved,) = (tmp_path / "volumes" / "backups").glob("2*")
        restoring = re.search(
            "--no-deps backup (restore [^#\n]*)", snippet("docs/deployment.md", "sh", "backup restore")
        )
        arguments = shlex.split(re.sub(r"\d{4}-\S+Z", saved.name, restoring[1]))
        config = with_accounts(
            nats_config_of(services["nats"]), snippet("docs/deployment.md", "text", "accounts {")
        )
        with nats_with(config, SECRET | {"APPS_PASSWORD": "theirs"}, tmp_path / "shared") as addresses[
            "nats:4222"
        ]:
            restored = container("backup").run(*arguments)
            assert restored.returncode == 0, restored.stderr
            assert container("init").run().stdout == first.stdout

            with side_by_side(processes, {"gateway": container("gateway")}) as running:
                assert catch_all_at(running["gateway"]).api.raw(caught["emailId"]) == message
