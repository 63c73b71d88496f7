"""The rules and the dashboard, on a real Prometheus that scrapes the six services."""

import json
import re
import subprocess
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import httpx
import pytest
import yaml

from tests.harness.api import ok
from tests.harness.mail import ROOT, letter
from tests.harness.peers import program
from tests.harness.postfix import free_port
from tests.harness.waiting import PATIENCE, until

FOLDER = ROOT / "deploy" / "prometheus"
RULES = [
    rule for group in yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"] for rule in group["rules"]
]
PANELS = json.loads((ROOT / "deploy" / "grafana" / "mailrig.json").read_text())["panels"]
TARGETS = [target for panel in PANELS for target in panel.get("targets", [])]


def selectors(query):
    """Whatever in a query is not a function, a keyword, a list of labels or a duration."""
    query = re.sub(
        r"\b(by|without|on|ignoring) \([^)]*\)|\[[^]]*\]|\boffset \w+|\b(or|and|unless)\b", "", query
    )
    return re.findall(r"\b[a-z_]\w*\b(?!\s*\()(?:\{[^}]*\})?", query)


def labels_used(query, legend=""):
    grouped = [label for group in re.findall(r"\bby \(([^)]*)\)", query) for label in group.split(", ")]
    return {*grouped, *re.findall(r'(\w+)[=!]~?=?"', query), *re.findall(r"\{\{(\w+)\}\}", legend)}


class Prometheus(httpx.Client):
    def data(self, path, **parameters):
        return ok(self.get(f"/api/v1/{path}", params=parameters))["data"]

    def query(self, query):
        return self.data("query", query=query.replace("$__rate_interval", "1m"))["result"]

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.get("/-/ready").is_success


@pytest.fixture(scope="module")
def prometheus(services, tmp_path_factory):
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    targets = [urlsplit(each.metrics_url).netloc for each in services.values()]
    config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(FOLDER / name) for name in config["rule_files"]]
    (job,) = config["scrape_configs"]
    job["static_configs"] = [{"targets": targets}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    options = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
    # It notices its targets sooner that way.
    options.append("--scrape.discovery-reload-interval=100ms")
    process = subprocess.Popen([program("prometheus"), *options, f"--web.listen-address={address}"])
    try:
        with Prometheus(base_url=f"http://{address}", timeout=PATIENCE) as client:
            until(lambda: process.poll() is not None or client.is_ready(), "Prometheus")
            until(lambda: len(client.query("up == 1")) == len(targets), "a scrape of each service")
            yield client
    finally:
        process.terminate()
        process.wait()


def test_promtool_accepts_the_configuration_and_the_rules_pass_their_unit_tests():
    for arguments in (["check", "config", "prometheus.yml"], ["test", "rules", "alerts.test.yml"]):
        done = subprocess.run([program("promtool"), *arguments], cwd=FOLDER, capture_output=True, text=True)

        assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_fires_in_a_unit_test_and_is_in_the_docs():
    groups = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]
    fired = {
        case["alertname"] for group in groups for case in group["alert_rule_test"] if "exp_alerts" in case
    }
    listed = re.findall(r"^\| `(Mailrig\w+)`", (ROOT / "docs" / "monitoring.md").read_text(), re.M)

    assert {rule["alert"] for rule in RULES} == fired == set(listed)


def test_every_query_names_series_and_labels_that_exist(prometheus, services, mailbox):
    services["ingest"].deliver([mailbox.address()], letter())
    mailbox.wait()
    # The rule on server errors has no series until there has been one.
    with ExitStack() as held:
        for _ in range(services["gateway"].settings["max_http_requests"]):
            held.enter_context(mailbox.api.stream("GET", "/ui/feed"))
        assert mailbox.api.get("/api/mailboxes").status_code == 503
    queries = [(rule["expr"], "") for rule in RULES] + [
        (each["expr"], each["legendFormat"]) for each in TARGETS
    ]

    for query, legend in queries:
        assert selectors(query), query
        found = [until(lambda: prometheus.query(each), each) for each in selectors(query)]  # noqa: B023
        labels = {label for result in found for series in result for label in series["metric"]}
        assert labels_used(query, legend) <= labels, query
    for target in TARGETS:
        until(lambda: prometheus.query(target["expr"]), f"data for {target['expr']}")  # noqa: B023


def test_prometheus_evaluates_every_rule_and_finds_no_service_down(prometheus):
    def evaluated():
        rules = [rule for group in prometheus.data("rules")["groups"] for rule in group["rules"]]
        return all(rule["health"] == "ok" for rule in rules) and {rule["name"]: rule for rule in rules}

    assert until(evaluated, "the rules").keys() == {rule["alert"] for rule in RULES}
    until(lambda: evaluated()["MailrigServiceDown"]["state"] == "inactive", "every service to count as ready")
