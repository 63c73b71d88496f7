"""compose.yaml as Compose itself reads it, and its containers as processes on this machine."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import httpx
import pymongo

from mailrig_cli.embedded.children import Child, stop_all
from tests.deploy.nats_configs import nats_with
from tests.harness.cluster import reserved_port
from tests.harness.mail import ROOT
from tests.harness.peers import program
from tests.harness.processes import Run, command
from tests.harness.waiting import PATIENCE, until


def services_of(folder, variables, *flags):
    """Those of a copy of the project in `folder`, whose `.env` holds `variables`."""
    shutil.copy(ROOT / "compose.yaml", folder)
    shutil.copytree(ROOT / "deploy", folder / "deploy", dirs_exist_ok=True)
    (folder / ".env").write_text("".join(f"{name}={value}\n" for name, value in variables.items()))
    read = subprocess.run(
        [program("docker-compose"), *flags, "config", "--format=json"],
        cwd=folder,
        env={"HOME": str(folder)},
        capture_output=True,
        text=True,
    )
    assert (read.returncode, read.stderr) == (0, "")
    return json.loads(read.stdout)["services"]


def nats_config_of(service):
    (mount,) = (each for each in service["volumes"] if ["--config", each["target"]] == service["command"])
    return Path(mount["source"]).read_text()


@contextmanager
def servers_of(services, folder):
    """Yields the address that stands for each server's. The programs are conda-forge's, and our own NATS."""
    with ExitStack() as stack:
        mongo, minio, nats = (services[name] for name in ("mongo", "minio", "nats"))
        mongo_port, minio_port = reserved_port(stack), reserved_port(stack)

        def start(name, arguments, variables):
            (data := folder / name).mkdir()
            arguments = [program(name), *(each.replace("/data", str(data)) for each in arguments)]
            child = Child(
                name, arguments, variables | {"HOME": str(folder)}, folder / f"{name}.log", stop_seconds=0
            )
            child.start()
            stack.callback(stop_all, [child])
            return child

        listening = ["--bind_ip=127.0.0.1", f"--port={mongo_port}", "--nounixsocket"]
        # The image sets the tunable. Its entry point adds --auth, and makes the user.
        children = [
            start(
                "mongod",
                [*mongo["command"], *listening, "--auth", "--dbpath=/data"],
                {"GLIBC_TUNABLES": "glibc.pthread.rseq=0"} | mongo["environment"],
            ),
            start("minio", [*minio["command"], f"--address=127.0.0.1:{minio_port}"], minio["environment"]),
        ]
        nats_address = stack.enter_context(
            nats_with(nats_config_of(nats), nats["environment"], folder / "nats")
        )

        def are_up():
            for child in children:
                assert child.process.poll() is None, child.output()
            with suppress(httpx.TransportError):
                is_up = httpx.get(f"http://127.0.0.1:{minio_port}/minio/health/cluster").status_code == 200
                return is_up and "Waiting for connections" in children[0].log.read_text()

        until(are_up, "MinIO and MongoDB")
        user, password = (
            mongo["environment"][f"MONGO_INITDB_ROOT_{each}"] for each in ("USERNAME", "PASSWORD")
        )
        with pymongo.MongoClient("127.0.0.1", mongo_port) as client:
            client.admin.command("createUser", user, pwd=password, roles=["root"])
        yield {
            "nats:4222": nats_address,
            "mongo:27017": f"127.0.0.1:{mongo_port}",
            "minio:9000": f"127.0.0.1:{minio_port}",
        }


class Container(Run):
    """One of mailrig's. Only its ports, its servers' addresses and its volumes' places differ."""

    def __init__(self, service, addresses, volumes):
        self._service = service
        self._places = {each["target"]: str(volumes / each["source"]) for each in service.get("volumes", [])}
        settings = {
            name.removeprefix("MAILRIG_").lower(): re.sub(
                r"(?<=@)\w+:\d+", lambda at: addresses[at[0]], value
            )
            for name, value in service["environment"].items()
            if name.startswith("MAILRIG_")
        }
        super().__init__(SimpleNamespace(settings=settings), http_port=0, smtp_port=0, metrics_port=0)

    def _here(self, arguments):
        return [re.sub(r"^/\w+", lambda mount: self._places[mount[0]], each) for each in arguments]

    def launch(self):
        self._launch(self._here(self._service["command"]), self.settings)
        return self

    def run(self, *arguments):
        """As `docker compose run` would."""
        return command(*self._here(arguments or self._service["command"]), **self.settings)

    def wait_until_it_says(self, text):
        self._wait_for_output(text)

    def is_healthy(self):
        _, _, *arguments = self._service["healthcheck"]["test"]
        ports = {"8025": "http", "9464": "metrics"}
        arguments = [
            re.sub(r"127\.0\.0\.1:(\d+)", lambda at: self.ports[ports[at[1]]], each) for each in arguments
        ]
        checked = subprocess.run([sys.executable, *arguments], env={}, capture_output=True, timeout=PATIENCE)
        return checked.returncode == 0
