"""`mailrig up` and `mailrig run` as child processes, on free ports."""

import asyncio
import json
import os
import re
import smtplib
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psutil

from mailrig_contracts import ids
from mailrig_core.commands import Commands
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings, variable
from tests.harness.api import Api, Mailbox
from tests.harness.dns import DnsServer
from tests.harness.waiting import PATIENCE, until

MAILRIG = [sys.executable, "-P", "-m", "mailrig_cli"]
FREE_PORTS = ["--http-port=0", "--smtp-port=0", "--metrics-port=0"]


@cache
def no_dns():
    return DnsServer().__enter__()


def environment(**settings):
    """This process's environment with these settings, and none of the developer's own."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MAILRIG_")}
    # Or else each process would compile the whole source again.
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)
    # No test may ask the system's resolver. Those that need answers name a server of their own.
    settings.setdefault("dns_server", no_dns().address)
    return inherited | {variable(name): str(value) for name, value in settings.items() if value is not None}


def command(*arguments, stdin=None, seconds=PATIENCE, **settings):
    """Runs a `mailrig` command to its end."""
    return subprocess.run(
        [*MAILRIG, *map(str, arguments)],
        env=environment(**settings),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=seconds,
    )


class Process:
    """A process whose output is kept. An error that mailrig did not expect fails the test."""

    process = None
    before_command = ()
    url = smtp_port = metrics_url = None

    def __init__(self):
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self._checked = 0

    def _launch(self, arguments, settings):
        self._began = len(self.output())
        self.process = subprocess.Popen(
            [*self.before_command, *MAILRIG, *arguments],
            env=environment(**settings),
            stdout=self._log,
            stderr=self._log,
        )

    def _wait_for_output(self, text):
        def has_said_it():
            assert self.process.poll() is None, f"it exited:\n{self.output()}"
            return text in self.output()[self._began :]

        until(has_said_it, f"the output {text!r}")

    def output(self):
        size = os.fstat(self._log.fileno()).st_size
        return os.pread(self._log.fileno(), size, 0).decode(errors="replace")

    def logged(self, event):
        entries = [json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{")]
        return [entry for entry in entries if entry["event"] == event]

    def take_unexpected_errors(self):
        new = os.pread(self._log.fileno(), 1 << 30, self._checked)
        self._checked += len(new)
        return re.findall(
            r'^.*(?:"unhandled error"|did not stop).*|^Traceback.*(?:\n .*)*\n?.*',
            new.decode(errors="replace"),
            re.M,
        )

    def metric(self, series):
        lines = httpx.get(self.metrics_url).text.splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(series))

    def api(self, key):
        return Api(self, key)

    def with_commands(self, use):
        """Reaches the log directly, as the operator's commands do, without their start-up time."""

        async def run():
            async with Runtime.connect(Settings(**self.settings)) as runtime:
                return await use(Commands(runtime))

        return asyncio.run(run())

    def new_org(self, plan="paid", **terms):
        async def create(commands):
            await commands.orgs.create(org, "test", plan, **terms)
            return (await commands.keys.create(org, "test")).api_key

        org = ids.new_org_id()
        api = self.api(self.with_commands(create))
        api.org = org
        return api

    @contextmanager
    def smtp(self):
        with smtplib.SMTP("127.0.0.1", self.smtp_port, "client.test", timeout=PATIENCE) as client:
            client.ehlo()
            yield client

    def deliver(self, recipients, message, sender="app@example.com"):
        with self.smtp() as client:
            options = [] if "".join([sender, *recipients]).isascii() else ["SMTPUTF8"]
            return client.sendmail(sender, recipients, message, options)

    def port(self, purpose):
        return self.settings[f"{purpose}_port"]

    def is_ready(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/ready", timeout=PATIENCE).status_code == 200

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Up(Process):
    def __init__(self, data_dir, *flags, **settings):
        super().__init__()
        self.data_dir = Path(data_dir)
        self._flags = flags
        self._given = settings

    def start(self, **settings):
        self._given |= settings
        self._launch(["up", f"--data-dir={self.data_dir}", *FREE_PORTS, *self._flags], self._given)
        self._wait_for_output("mailrig is ready")
        running, instance = self._read("running.json"), self._read("instance.json")
        self.url, self.smtp_port = running["url"], running["smtpPort"]
        self.smtps_port = running["smtpsPort"]
        self.metrics_url, self.settings = running["metricsUrl"], running["settings"]
        self.key, self.catch_all = instance["apiKey"], instance["catchAll"]
        self.org = instance["organizationId"]
        return self

    def _read(self, name):
        return json.loads((self.data_dir / name).read_text())

    def caught(self):
        return Mailbox(self.api(self.key), self.catch_all)

    def children(self):
        noted = self._read("children.json")["processes"]
        return {name: psutil.Process(pid) for name, (pid, _) in noted.items()}

    def kill_child(self, name):
        """Returns once `up` has started it again."""
        child = self.children()[name]
        child.kill()
        until(lambda: self._read("children.json")["processes"][name][0] != child.pid, f"a new {name}")


class Run(Process):
    """Services in a process of their own, on the servers of an `up`."""

    seconds_to_ready = PATIENCE

    def __init__(self, up, *services, **settings):
        super().__init__()
        self._services = services
        self.settings = up.settings | settings

    def port(self, purpose):
        return urlsplit(f"//{self.ports[purpose]}").port

    def start(self):
        return self.launch().wait_until_started()

    def launch(self):
        self._launch(["run", *self._services, *FREE_PORTS], self.settings)
        return self

    def wait_until_started(self):
        self._wait_for_output('"started"')
        self.ports = self.logged("started")[-1]
        self.metrics_url = f"http://{self.ports['metrics']}/metrics"
        if "smtp" in self.ports:
            self.smtp_port = urlsplit(f"//{self.ports['smtp']}").port
        if "smtps" in self.ports:
            self.smtps_port = urlsplit(f"//{self.ports['smtps']}").port
        if "http" in self.ports:
            self.url = f"http://{self.ports['http']}"
            until(self.is_ready, "the gateway", self.seconds_to_ready)
        return self
