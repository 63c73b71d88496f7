"""A MinIO server on loopback."""

import itertools
import secrets
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlsplit

import httpx
from minio import MinioAdmin
from minio.credentials import StaticProvider

from mailrig_cli.embedded.children import Child, stop_all
from tests.harness.cluster import reserved_port
from tests.harness.peers import program
from tests.harness.waiting import until


@contextmanager
def buckets(folder, region=None):
    """Yields a function that gives the URL of another bucket each time. mailrig makes the bucket itself."""
    with ExitStack() as stack:
        (_, url), numbers = start(stack, folder, region), itertools.count()
        yield lambda: f"{url}/mail-{next(numbers)}"


def start(stack, folder, region=None, host="127.0.0.1"):
    """The server, and its URL with the keys in it."""
    address, password = f"{host}:{reserved_port(stack, host)}", secrets.token_hex(16)
    command = [program("minio"), "server", "--quiet", f"--address={address}", str(folder / "data")]
    environment = {"MINIO_ROOT_USER": "mailrig", "MINIO_ROOT_PASSWORD": password, "HOME": str(folder)}
    environment |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
    environment |= {"MINIO_SITE_REGION": region} if region else {}
    server = Child("minio", command, environment, log=folder / "minio.log", stop_seconds=2)
    server.start()
    stack.callback(stop_all, [server])

    def is_ready():
        assert server.process.poll() is None, server.output()
        with suppress(httpx.TransportError):
            return httpx.get(f"http://{address}/minio/health/cluster").status_code == 200

    until(is_ready, "MinIO")
    return server, f"http://mailrig:{password}@{address}"


def admin_of(url):
    parts = urlsplit(url)
    keys = StaticProvider(parts.username, parts.password)
    return MinioAdmin(endpoint=parts.netloc.rpartition("@")[2], credentials=keys, secure=False)


def new_user(url, *statements):
    """The keys of a user who is allowed what the statements say. The secret needs percent-encoding."""
    admin, name, secret = admin_of(url), secrets.token_hex(8), f"a/b+c%2F@:?#={secrets.token_hex(8)}"
    admin.user_add(name, secret)
    allowed = [{"Effect": "Allow", **each} for each in statements]
    admin.policy_add(name, policy={"Version": "2012-10-17", "Statement": allowed})
    admin.policy_set(name, user=name)
    return name, secret
