"""The Kubernetes manifests as kustomize renders them, and what a kubelet would make of them."""

import re
import subprocess
from functools import cache

import yaml

from tests.harness.mail import ROOT
from tests.harness.peers import program

BASE, OVERLAY = "base", "overlays/servers"


@cache
def rendered(folder):
    built = subprocess.run(
        [program("kustomize"), "build", ROOT / "deploy" / "k8s" / folder], capture_output=True, text=True
    )
    assert (built.returncode, built.stderr) == (0, "")
    return list(yaml.safe_load_all(built.stdout))


def of_kind(kind, folder=OVERLAY):
    return {each["metadata"]["name"]: each for each in rendered(folder) if each["kind"] == kind}


def _template_of(workload):
    return workload["spec"].get("jobTemplate", workload)["spec"]["template"]


def pod_of(workload):
    return _template_of(workload)["spec"]


def container_of(workload):
    (container,) = pod_of(workload)["containers"]
    return container


def ports_of(workload):
    return {port["name"]: port["containerPort"] for port in container_of(workload)["ports"]}


def selects(selector, workload):
    labels = _template_of(workload)["metadata"]["labels"]
    expressions = selector.get("matchExpressions", [])
    assert all(each["operator"] == "In" for each in expressions)
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(each["key"]) in each["values"] for each in expressions
    )


def new_secret():
    printed = subprocess.run([ROOT / "deploy" / "secrets.sh"], capture_output=True, text=True, check=True)
    return dict(line.split("=", 1) for line in printed.stdout.splitlines())


def environment_of(workload, secret):
    """The variables of the workload's first pod, if the Secret `mailrig` holds `secret`."""
    container, found = container_of(workload), {}
    for source in container.get("envFrom", []):
        found |= of_kind("ConfigMap")[source["configMapRef"]["name"]]["data"]
    for entry in container["env"]:
        match entry:
            case {"value": value}:
                found[entry["name"]] = re.sub(r"\$\((\w+)\)", lambda named: found[named[1]], value)
            case {"valueFrom": {"fieldRef": {"fieldPath": "metadata.name"}}}:
                found[entry["name"]] = f"{workload['metadata']['name']}-0"
            case {"valueFrom": {"secretKeyRef": {"name": "mailrig", "key": key} as reference}}:
                if key in secret or not reference.get("optional"):
                    found[entry["name"]] = secret[key]
            case _:
                raise AssertionError(f"nothing provides {entry}")
    return found
