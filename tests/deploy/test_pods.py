"""Each Deployment's own command and environment, as a process on this machine."""

import subprocess
import sysconfig
from types import SimpleNamespace
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

from mailrig_cli.commands.serve import Service
from mailrig_runtime.settings import variable
from tests.deploy.manifests import container_of, environment_of, new_secret, of_kind, ports_of
from tests.harness.api import Mailbox, ok
from tests.harness.cluster import servers_with_a_bucket
from tests.harness.fleet import side_by_side
from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.stores import spooled
from tests.harness.waiting import PATIENCE, until


class Pod(Run):
    """Only its address, its ports and its DNS server differ from those it would have on a cluster."""

    def __init__(self, deployment, secret, dns):
        self.container, self.secret = container_of(deployment), secret
        self.variables = environment_of(deployment, secret)
        self.variables |= {variable(f"{port}_port"): "0" for port in ports_of(deployment)}
        self.variables |= {"MAILRIG_HOST": "127.0.0.1", "MAILRIG_DNS_SERVER": dns.address}
        settings = {name.removeprefix("MAILRIG_").lower(): value for name, value in self.variables.items()}
        super().__init__(SimpleNamespace(settings=settings))
        self.variables["PATH"] = sysconfig.get_path("scripts")

    def launch(self):
        self._began = 0
        self.process = subprocess.Popen(
            self.container["command"], env=self.variables, cwd="/", stdout=self._log, stderr=self._log
        )
        return self

    def execute(self, *command):
        """As `kubectl exec` would."""
        return subprocess.run(command, env=self.variables, cwd="/", capture_output=True, timeout=PATIENCE)

    def probe(self, kind):
        request = self.container[kind]["httpGet"]
        url = f"http://{self.ports[request['port']]}{request['path']}"
        with urlopen(url, timeout=PATIENCE) as reply:
            return reply.status


@pytest.fixture
def pods(processes, rig, relay, dns, tmp_path):
    deployments = of_kind("Deployment")
    with servers_with_a_bucket(rig, tmp_path) as urls:
        urls["relay_url"] = f"smtp://127.0.0.1:{relay.port}"
        secret = new_secret() | {variable(name): url for name, url in urls.items()}
        pods = {name.removeprefix("mailrig-"): Pod(each, secret, dns) for name, each in deployments.items()}
        with side_by_side(processes, pods):
            yield pods


def test_the_pods_pass_their_probes_carry_mail_both_ways_back_it_up_and_stop_cleanly(
    pods, relay, someone, tmp_path
):
    assert pods.keys() == set(Service)
    for pod in pods.values():
        assert [pod.probe(f"{kind}Probe") for kind in ("startup", "liveness", "readiness")] == [200] * 3

    gateway, outsider = pods["gateway"], someone()
    initialized = gateway.execute("mailrig", "org", "init")
    assert (initialized.returncode, initialized.stderr) == (0, b"")
    api = gateway.api(gateway.secret["MAILRIG_API_KEY"])
    mailbox = Mailbox(api, gateway.secret["MAILRIG_CATCH_ALL"])
    pods["ingest"].deliver(["anyone@example.com"], message := letter(text="Your code is 481516"))
    received = mailbox.wait()
    sent = api.send_email(outsider)

    assert received["content"]["codes"] == ["481516"]
    assert api.settled(sent["emailId"])["status"] == "sent"
    assert len(relay.to(outsider)) == 1

    until(lambda: not spooled(gateway), "the move to the bucket")
    link = urlsplit(ok(api.get(f"/api/messages/{received['emailId']}/raw"))["url"])
    assert link.hostname == of_kind("Ingress")["mailrig"]["spec"]["rules"][0]["host"]
    assert api.download(f"{link.path}?{link.query}").content == message

    job = of_kind("CronJob")["mailrig-backup"]
    saved = subprocess.run(
        [each.replace("/backups", str(tmp_path / "backups")) for each in container_of(job)["command"]],
        env=environment_of(job, gateway.secret) | {"PATH": gateway.variables["PATH"]},
        capture_output=True,
        timeout=PATIENCE,
    )
    assert saved.returncode == 0, saved.stderr
    assert message in [path.read_bytes() for path in tmp_path.glob("backups/*/blobs/*/*/*")]

    for pod in pods.values():
        pod.process.terminate()
    assert [pod.process.wait(PATIENCE) for pod in pods.values()] == [0] * len(pods)
