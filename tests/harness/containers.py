"""NATS, MongoDB and MinIO in containers. All that the tests get of them is their URLs."""

import re
import secrets
from contextlib import ExitStack, contextmanager

from tests.harness.mail import ROOT

_NAMED = (ROOT / "deploy" / "k8s" / "overlays" / "servers" / "images.env").read_text()
IMAGES = {server.lower(): image for server, image in re.findall(r"^(\w+)_IMAGE=(.*)", _NAMED, re.M)}


@contextmanager
def container_urls(images):
    """Yields the arguments of `GivenServers`. Each NATS URL that is asked for starts another container."""
    # Imported here, to spare every other run the time.
    from testcontainers.community.minio import MinioContainer
    from testcontainers.community.mongodb import MongoDbContainer
    from testcontainers.community.nats import NatsContainer

    user, password = "mailrig", secrets.token_hex(16)

    def nats_urls():
        while True:
            nats = NatsContainer(images["nats"]).with_command(f"--jetstream --user {user} --pass {password}")
            host, port = stack.enter_context(nats).nats_host_and_port()
            yield f"nats://{user}:{password}@{host}:{port}"

    with ExitStack() as stack:
        mongo = MongoDbContainer(images["mongo"], username=user, password=password)
        # With the image's own value, MongoDB 8 refuses to start on some kernels.
        stack.enter_context(mongo.with_env("GLIBC_TUNABLES", "glibc.pthread.rseq=1"))
        minio = MinioContainer(images["minio"], access_key=user, secret_key=password)
        # testcontainers sets only the names that MinIO has deprecated.
        stack.enter_context(minio.with_envs(MINIO_ROOT_USER=user, MINIO_ROOT_PASSWORD=password))
        s3_url = f"http://{user}:{password}@{minio.get_config()['endpoint']}"
        yield nats_urls(), mongo.get_connection_url(), s3_url
