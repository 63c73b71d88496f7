"""Servers that are given by URL, shared out so that no two instances meet on them."""

import asyncio
from contextlib import ExitStack, contextmanager
from urllib.parse import parse_qs, unquote, urlsplit

import pymongo
import pytest
from minio import Minio

from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.servers import Servers
from mailrig_contracts import ids
from mailrig_runtime.jetstream.bus import Bus, JetStreamError
from mailrig_runtime.settings import Settings
from tests.harness.waiting import PATIENCE

_CLAIM = "MAILRIG_TEST_CLAIM"
_NAME_IN_USE = 10058


class GivenServers(ExitStack):
    """Each instance gets a new database, a new bucket, and one of the NATS URLs to itself.

    Streams have fixed names, so each NATS URL must lead to another server or another account.
    On exit, what the instances stored is deleted, and nothing else is.
    """

    def __init__(self, nats_urls, mongo_url, s3_url):
        super().__init__()
        self._nats_urls, self._mongo_url, self._s3_url = nats_urls, mongo_url, s3_url

    def for_instance(self):
        """The settings that put one more instance on these servers."""
        name = f"mailrig-test-{ids.random_token(12)}"
        nats_url = next((url for url in self._nats_urls if _on_bus(url, _claim, name)), None)
        if not nats_url:
            pytest.fail(
                "Every NATS server or account holds mailrig's streams already: pass one more --nats-url.",
                pytrace=False,
            )
        mongo_url = with_database(self._mongo_url, name)
        s3_url = urlsplit(self._s3_url)._replace(path=f"/{name}").geturl()
        self.callback(_on_bus, nats_url, _release)
        self.callback(_drop_database, mongo_url)
        self.callback(_remove_bucket, s3_url)
        return {"nats_url": nats_url, "mongo_url": mongo_url, "s3_url": s3_url}


@contextmanager
def empty_nats(path):
    """The URL of a NATS server that nothing else uses."""
    folder = DataFolder(path)
    with folder.claimed(), Servers(folder) as servers:
        yield servers.start_nats(fsync=False, wait=True)


@contextmanager
def servers_beside(up, path):
    """Settings for services that share nothing with `up`, though they borrow its MongoDB and S3 servers."""
    borrowed = up.settings["mongo_url"], up.settings["s3_url"]
    with empty_nats(path) as nats_url, GivenServers([nats_url], *borrowed) as servers:
        yield servers.for_instance()


def with_database(url, name):
    parts = urlsplit(url)
    query = parts.query
    # A user is looked for in the URL's database, unless the URL says where else.
    if "@" in parts.netloc and "authsource=" not in query.lower():
        query = f"{query}&authSource={parts.path.strip('/') or 'admin'}".lstrip("&")
    return parts._replace(path=f"/{name}", query=query).geturl()


def s3_client(url):
    parts = urlsplit(url)
    return Minio(
        parts.netloc.rpartition("@")[2],
        access_key=unquote(parts.username or ""),
        secret_key=unquote(parts.password or ""),
        secure=parts.scheme == "https",
        region=parse_qs(parts.query).get("region", ["us-east-1"])[0],
    )


def _on_bus(url, use, *arguments):
    async def run():
        async with asyncio.timeout(PATIENCE), Bus.connect(Settings(nats_url=url)) as bus:
            return await use(bus, *arguments)

    return asyncio.run(run())


async def _own_streams(bus):
    return [name for name in (await bus.api("STREAM.NAMES"))["streams"] or () if "MAILRIG_" in name]


async def _claim(bus, name):
    """Of the workers and runs that race to create a stream, each with its own description, one succeeds."""
    if await _own_streams(bus):
        return False
    try:
        await bus.api(f"STREAM.CREATE.{_CLAIM}", name=_CLAIM, description=name)
    except JetStreamError as error:
        if error.code != _NAME_IN_USE:
            raise
        return False
    return True


async def _release(bus):
    for name in sorted(await _own_streams(bus), key=lambda name: name == _CLAIM):
        await bus.api(f"STREAM.DELETE.{name}")


def _drop_database(url):
    with pymongo.MongoClient(url) as client:
        client.drop_database(client.get_default_database())


def _remove_bucket(url):
    client, bucket = s3_client(url), urlsplit(url).path.strip("/")
    if client.bucket_exists(bucket):
        for each in list(client.list_objects(bucket, recursive=True)):
            client.remove_object(bucket, each.object_name)
        client.remove_bucket(bucket)
