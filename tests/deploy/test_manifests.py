"""What can be known of the manifests without a cluster."""

import shutil
import subprocess
from urllib.parse import urlsplit

import kubernetes_validate
import pytest
import yaml

from mailrig_cli import needs
from mailrig_cli.commands.serve import Service
from mailrig_cli.embedded.binaries import NATS
from mailrig_runtime.settings import Settings, variable
from tests.deploy.manifests import (
    BASE,
    OVERLAY,
    container_of,
    environment_of,
    new_secret,
    of_kind,
    pod_of,
    ports_of,
    rendered,
    selects,
)
from tests.harness.docs import snippet
from tests.harness.mail import ROOT

SERVERS = {"nats_url": "nats", "mongo_url": "mongo", "s3_url": "minio"}


def workloads():
    return of_kind("Deployment") | of_kind("StatefulSet")


@pytest.mark.parametrize("version", ["1.30", "1.37"])
def test_every_manifest_fits_the_kubernetes_schemas(version):
    assert all(each in rendered(OVERLAY) for each in rendered(BASE))
    for manifest in rendered(OVERLAY):
        assert kubernetes_validate.validate(manifest, version, strict=True) == version


def test_a_misspelt_field_would_not_fit_them():
    deployment = of_kind("Deployment")["mailrig-quota"]

    with pytest.raises(kubernetes_validate.ValidationError, match="replicaz"):
        kubernetes_validate.validate(
            deployment | {"spec": deployment["spec"] | {"replicaz": 2}}, "1.37", strict=True
        )


def test_every_pod_is_confined_probed_and_given_resources():
    for workload in workloads().values():
        pod, container = pod_of(workload), container_of(workload)

        assert pod["enableServiceLinks"] is pod["automountServiceAccountToken"] is False
        assert pod["securityContext"]["runAsNonRoot"]
        assert container["securityContext"] == {
            "readOnlyRootFilesystem": True,
            "allowPrivilegeEscalation": False,
            "capabilities": {"drop": ["ALL"]},
        }
        assert {"name": "tmp", "mountPath": "/tmp"} in container["volumeMounts"]
        assert container["resources"]["requests"].keys() == {"cpu", "memory"}
        assert container["resources"]["limits"]["memory"]
        for kind in ("startupProbe", "livenessProbe", "readinessProbe"):
            action = container[kind].get("httpGet") or container[kind]["tcpSocket"]
            assert action["port"] in ports_of(workload)


@pytest.mark.parametrize("service", Service)
def test_a_service_scales_keeps_a_replica_and_listens_where_its_pod_says(service):
    name = f"mailrig-{service}"
    deployment, scaler = of_kind("Deployment", BASE)[name], of_kind("HorizontalPodAutoscaler", BASE)[name]
    budget = of_kind("PodDisruptionBudget", BASE)[name]["spec"]
    variables = environment_of(deployment, new_secret())

    assert scaler["spec"]["scaleTargetRef"]["name"] == name
    assert scaler["spec"]["minReplicas"] > budget["maxUnavailable"]
    assert [each for each in workloads().values() if selects(budget["selector"], each)] == [deployment]
    assert variables.keys() <= set(map(variable, Settings.model_fields))
    assert variables["MAILRIG_HOST"] == "0.0.0.0"
    assert ports_of(deployment) == {
        port: int(variables[variable(f"{port}_port")])
        for port in {"metrics", *needs.ports_of([service])} - {"smtps", "imap", "imaps", "pop3", "pop3s"}
    }


def test_every_kubernetes_service_and_the_ingress_lead_to_a_port():
    services = of_kind("Service")
    for spec in (each["spec"] for each in services.values()):
        behind = [each for each in workloads().values() if selects({"matchLabels": spec["selector"]}, each)]
        assert behind
        assert all(port["targetPort"] in ports_of(each) for each in behind for port in spec["ports"])

    (rule,) = of_kind("Ingress")["mailrig"]["spec"]["rules"]
    (backend,) = (path["backend"]["service"] for path in rule["http"]["paths"])
    (port,) = services[backend["name"]]["spec"]["ports"]
    assert port["name"] == backend["port"]["name"]
    assert port["targetPort"] == "http"


def allows(direction, workload, peer, port):
    """Whether the workload's policies let a pod of the same namespace, or a connection to one, through."""
    policies = [each["spec"] for each in of_kind("NetworkPolicy").values()]
    own = [each for each in policies if selects(each["podSelector"], workload)]
    own = [each for each in own if direction.title() in each["policyTypes"]]
    side = "from" if direction == "ingress" else "to"
    return not own or any(
        any(each.get("port", port) == port for each in rule["ports"])
        and (
            side not in rule or any(selects(e["podSelector"], peer) for e in rule[side] if "podSelector" in e)
        )
        for policy in own
        for rule in policy.get(direction, [])
    )


@pytest.mark.parametrize("service", Service)
def test_a_service_has_the_way_to_the_servers_it_needs_and_to_no_other(service):
    deployment, secret = of_kind("Deployment")[f"mailrig-{service}"], new_secret()

    for setting, name in SERVERS.items():
        url, server = urlsplit(secret[variable(setting)]), of_kind("StatefulSet")[name]
        is_needed = setting in needs.settings_of([service])

        assert url.port in [port["port"] for port in of_kind("Service")[url.hostname]["spec"]["ports"]]
        assert url.password in environment_of(server, secret).values()
        assert (variable(setting) in environment_of(deployment, secret)) == is_needed
        assert allows("egress", deployment, server, url.port) == is_needed
        assert allows("ingress", server, deployment, url.port) == is_needed


def test_the_backups_have_a_volume_and_the_way_to_nats_and_s3_and_are_behind_no_service():
    job, secret = of_kind("CronJob", BASE)["mailrig-backup"], new_secret()
    mounts = {each["mountPath"]: each["name"] for each in container_of(job)["volumeMounts"]}
    (volume,) = (
        each for each in pod_of(job)["volumes"] if each["name"] == mounts[container_of(job)["command"][2]]
    )

    assert volume["persistentVolumeClaim"]["claimName"] in of_kind("PersistentVolumeClaim", BASE)
    for setting, name in SERVERS.items():
        server, port = of_kind("StatefulSet")[name], urlsplit(secret[variable(setting)]).port
        assert (
            allows("egress", job, server, port) == allows("ingress", server, job, port) == (name != "mongo")
        )
    assert not any(
        selects({"matchLabels": each["spec"]["selector"]}, job) for each in of_kind("Service").values()
    )


def test_the_old_secret_keys_go_wherever_the_secret_key_does():
    secret = new_secret() | {"MAILRIG_OLD_SECRET_KEYS": "one,two"}

    for workload in (workloads() | of_kind("CronJob")).values():
        variables = environment_of(workload, secret)
        assert ("MAILRIG_OLD_SECRET_KEYS" in variables) == ("MAILRIG_SECRET_KEY" in variables)


def test_mongodb_gets_the_same_tunable_as_under_compose():
    in_compose = yaml.safe_load((ROOT / "deploy/compose/servers.yaml").read_text())["services"]["mongo"]
    in_overlay = environment_of(of_kind("StatefulSet")["mongo"], new_secret())

    assert in_overlay["GLIBC_TUNABLES"] == in_compose["environment"]["GLIBC_TUNABLES"]


def test_nats_has_three_nodes_that_flush_each_write_and_accepts_its_configuration(tmp_path):
    nats = of_kind("StatefulSet")["nats"]
    (name,) = (volume["configMap"]["name"] for volume in pod_of(nats)["volumes"] if "configMap" in volume)
    (tmp_path / "nats.conf").write_text(config := of_kind("ConfigMap")[name]["data"]["nats.conf"])

    checked = subprocess.run(
        [NATS.find(), "-t", "--config", tmp_path / "nats.conf"],
        env=environment_of(nats, new_secret()),
        capture_output=True,
        text=True,
    )

    assert checked.returncode == 0, checked.stderr
    assert nats["spec"]["replicas"] == 3
    assert "sync_interval: always" in config


def test_the_kustomization_in_the_docs_changes_the_images_the_host_and_the_settings(tmp_path):
    mine = shutil.copytree(ROOT / "deploy" / "k8s", tmp_path / "k8s") / "overlays" / "mine"
    mine.mkdir(exist_ok=True)
    (mine / "kustomization.yaml").write_text(snippet("docs/deployment.md", "yaml", "resources:"))
    gateway = container_of(of_kind("Deployment", mine)["mailrig-gateway"])
    settings = of_kind("ConfigMap", mine)[gateway["envFrom"][0]["configMapRef"]["name"]]["data"]

    assert gateway["image"].startswith("registry.example.org/mailrig:")
    assert container_of(of_kind("StatefulSet", mine)["minio"])["image"] == "registry.example.org/minio:1"
    assert (settings["MAILRIG_DOMAIN"], settings["MAILRIG_HOST"]) == ("mail.example.org", "0.0.0.0")
    assert "example.com" not in str(rendered(mine))
