"""A kube-apiserver and its etcd on loopback. Nothing schedules or runs a pod."""

import json
import secrets
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from mailrig_cli.embedded.children import Child, stop_all
from tests.harness.cluster import reserved_port
from tests.harness.peers import program
from tests.harness.waiting import PATIENCE, until


class ControlPlane:
    def __init__(self, folder, url, token):
        self.folder = folder
        self.api = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {token}"},
            verify=False,
            timeout=PATIENCE,
            trust_env=False,
        )
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "current-context": "test",
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "clusters": [
                {"name": "test", "cluster": {"server": url, "certificate-authority": "apiserver.crt"}}
            ],
            "users": [{"name": "test", "user": {"token": token}}],
        }
        (folder / "kubeconfig").write_text(json.dumps(config))

    def shell(self, script):
        """In its folder, with a kubectl that knows no other cluster."""
        variables = {"HOME": str(self.folder), "KUBECONFIG": str(self.folder / "kubeconfig")}
        variables["PATH"] = f"{Path(program('kubectl')).parent}:/usr/bin:/bin"
        return subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            cwd=self.folder,
            env=variables,
            capture_output=True,
            text=True,
            timeout=2 * PATIENCE,
        )


@contextmanager
def control_plane(folder):
    with ExitStack() as stack:
        clients, peers, port = (reserved_port(stack) for _ in range(3))
        clients, peers = f"http://127.0.0.1:{clients}", f"http://127.0.0.1:{peers}"
        (folder / "tokens.csv").write_text(f"{(token := secrets.token_hex(16))},test,test,system:masters\n")
        (key := folder / "accounts.key").write_bytes(
            ec.generate_private_key(ec.SECP256R1()).private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.TraditionalOpenSSL,
                serialization.NoEncryption(),
            )
        )
        flags = {
            "etcd": {
                "data-dir": folder / "etcd",
                "listen-client-urls": clients,
                "advertise-client-urls": clients,
                "listen-peer-urls": peers,
                "initial-advertise-peer-urls": peers,
                "initial-cluster": f"default={peers}",
            },
            "kube-apiserver": {
                "etcd-servers": clients,
                "bind-address": "127.0.0.1",
                "advertise-address": "127.0.0.1",
                "secure-port": port,
                # Any other refuses to advertise a loopback address.
                "endpoint-reconciler-type": "none",
                "cert-dir": folder,
                "token-auth-file": folder / "tokens.csv",
                "authorization-mode": "RBAC",
                "service-cluster-ip-range": "10.96.0.0/24",
                "service-account-issuer": "https://kubernetes.test",
                "service-account-key-file": key,
                "service-account-signing-key-file": key,
            },
        }
        plane, children = ControlPlane(folder, f"https://127.0.0.1:{port}", token), []
        stack.callback(stop_all, children)
        stack.enter_context(plane.api)
        health = {
            "etcd": lambda: httpx.get(f"{clients}/health"),
            "kube-apiserver": lambda: plane.api.get("/readyz"),
        }

        def is_ready():
            for child in children:
                assert child.process.poll() is None, child.log.read_text()[-4000:]
            with suppress(httpx.TransportError):
                return health[children[-1].name]().status_code == 200

        for name, given in flags.items():
            command = [program(name), *(f"--{flag}={value}" for flag, value in given.items())]
            (child := Child(name, command, {}, log=folder / f"{name}.log", stop_seconds=0)).start()
            children.append(child)
            until(is_ready, name, 3 * PATIENCE)
        yield plane
