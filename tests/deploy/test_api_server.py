"""The docs' commands against a real kube-apiserver, in a namespace at the `restricted` level."""

import copy
import json
import shutil

import pytest

from tests.deploy.control_plane import control_plane
from tests.deploy.manifests import container_of, of_kind, ports_of, rendered
from tests.harness.api import ok
from tests.harness.docs import snippet
from tests.harness.mail import ROOT
from tests.harness.peers import program

PAGE = "docs/deployment.md"
MINE = "deploy/k8s/overlays/mine"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with control_plane(folder := tmp_path_factory.mktemp("cluster")) as cluster:
        shutil.copytree(ROOT / "deploy", folder / "deploy")
        (folder / MINE).mkdir(exist_ok=True)
        (folder / MINE / "kustomization.yaml").write_text(
            snippet(PAGE, "yaml", "resources:") + snippet("docs/imap.md", "yaml", "components:")
        )
        shutil.copy(folder / "apiserver.crt", folder / "cert.pem")
        shutil.copy(folder / "apiserver.key", folder / "key.pem")
        steps = [
            line for line in snippet(PAGE, "sh", "kubectl apply -k").splitlines() if " exec " not in line
        ]
        # On a whole cluster, a controller makes it.
        steps.append("kubectl -n mailrig create serviceaccount default")
        cluster.applied = cluster.shell("\n".join(steps))
        yield cluster


@pytest.fixture(scope="module")
def workloads(cluster):
    listed = cluster.shell("kubectl -n mailrig get deployments,statefulsets,cronjobs -o json")
    return {each["metadata"]["name"]: each for each in json.loads(listed.stdout)["items"]}


def pod_from(workload):
    """The pod that its controller would ask for. The level is enforced on pods alone."""
    spec = workload["spec"].get("jobTemplate", workload)["spec"]
    pod = copy.deepcopy(spec["template"])
    pod["metadata"]["name"] = workload["metadata"]["name"]
    for name in (claim["metadata"]["name"] for claim in spec.get("volumeClaimTemplates", [])):
        pod["spec"]["volumes"].append({"name": name, "persistentVolumeClaim": {"claimName": name}})
    return pod


def ask_for(cluster, pod):
    return cluster.api.post("/api/v1/namespaces/mailrig/pods", params={"dryRun": "All"}, json=pod)


def test_it_takes_every_object_with_no_warning(cluster):
    assert (cluster.applied.returncode, cluster.applied.stderr) == (0, "")
    created = [line for line in cluster.applied.stdout.splitlines() if line.endswith(" created")]
    # Besides the manifests: the namespace, two secrets and the service account.
    assert len(created) == len(rendered(cluster.folder / MINE)) + 4


def test_the_component_leads_imap_and_pop3_to_the_gateway(cluster, workloads):
    gateway = workloads["mailrig-gateway"]
    variables = {each["name"]: each.get("value") for each in container_of(gateway)["env"]}
    service, policy = (
        of_kind(kind, cluster.folder / MINE)["mailrig-gateway"]["spec"]
        for kind in ("Service", "NetworkPolicy")
    )

    for name, port in (("imap", 143), ("pop3", 110)):
        assert ports_of(gateway)[name] == int(variables[f"MAILRIG_{name.upper()}_PORT"])
        assert {"name": name, "port": port, "targetPort": name} in service["ports"]
        assert any({"port": name} in rule["ports"] for rule in policy["ingress"])


def test_it_admits_the_pod_of_every_workload(cluster, workloads):
    assert len(workloads) == 10
    for workload in workloads.values():
        ok(ask_for(cluster, pod_from(workload)), 201)


@pytest.mark.parametrize(
    "field", ["runAsNonRoot", "seccompProfile", "allowPrivilegeEscalation", "capabilities"]
)
def test_it_would_refuse_a_pod_that_is_less_confined(cluster, workloads, field):
    for pod in map(pod_from, workloads.values()):
        for owner in (pod["spec"], *pod["spec"]["containers"]):
            owner["securityContext"].pop(field, None)

        refusal = ok(ask_for(cluster, pod), 403)["message"]

        assert 'violates PodSecurity "restricted' in refusal
        assert field in refusal


def test_it_would_warn_of_a_workload_that_is_less_confined(cluster):
    patch = json.dumps({"spec": {"template": {"spec": {"hostNetwork": True}}}})

    tried = cluster.shell(f"kubectl -n mailrig patch deployment mailrig-quota --dry-run=server -p '{patch}'")

    assert 'would violate PodSecurity "restricted' in tried.stderr


def test_the_docs_make_a_job_that_restores_from_the_backups_volume(cluster, workloads):
    program("jq")
    steps = [line for line in snippet(PAGE, "sh", "job restore").splitlines() if " wait " not in line]

    done = cluster.shell("\n".join(steps))

    assert (done.returncode, done.stderr) == (0, "")
    job = ok(cluster.api.get("/apis/batch/v1/namespaces/mailrig/jobs/restore"))
    restoring, saving = (pod_from(each)["spec"] for each in (job, workloads["mailrig-backup"]))
    assert restoring["containers"][0]["command"][:2] == ["mailrig", "restore"]
    assert restoring["containers"][0]["command"][2].startswith(saving["containers"][0]["command"][2])
    assert restoring["volumes"] == saving["volumes"]
    assert "ownerReferences" not in job["metadata"]
