"""What every blob store must do, and then what is each one's own."""

import asyncio
import email
import hashlib
import os
import random
import resource
import stat
from contextlib import asynccontextmanager, closing, suppress
from datetime import UTC, datetime, timedelta

import pytest

from mailrig_runtime.blobs.bucket import Bucket
from mailrig_runtime.blobs.folder import Folder
from mailrig_runtime.errors import Unavailable
from tests.harness.cluster import new_bucket, s3_server

KEY = "org/mailbox/one.eml"


@pytest.fixture(scope="module")
def s3_url(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as url:
        yield url


@pytest.fixture(params=["folder", "s3", "prefix"])
def store(request, tmp_path):
    if request.param == "folder":
        return Folder(tmp_path / "blobs")
    url = new_bucket(request.getfixturevalue("s3_url"))
    return Bucket(url if request.param == "s3" else f"{url}/apps/mail", 10)


@pytest.mark.parametrize("size", [0, 11_000, 6_000_000])
async def test_a_blob_comes_back_as_it_was_put(store, size):
    assert await store.get(KEY) is None
    await store.put(KEY, b"an earlier attempt")
    await store.put(KEY, data := random.Random(size).randbytes(size))

    assert await store.get(KEY) == data
    assert await store.keys("") == [KEY]


async def test_keys_are_listed_by_prefix_and_age(store):
    keys = ["a/one/1.eml", "a/one/2.bin", "a/one2/3.eml", "ab/one/4.eml"]
    assert await store.keys("") == []
    await asyncio.gather(*(store.put(key, b"bytes") for key in keys))
    now, minute = datetime.now(UTC), timedelta(minutes=1)

    assert await store.keys("a/") == keys[:3]
    assert await store.keys("a/one/") == keys[:2]
    assert await store.keys("a/one/1") == keys[:1]
    assert await store.keys("nobody/") == []
    assert await store.keys("", older_than=now + minute) == keys
    assert await store.keys("", older_than=now - minute) == []


async def test_deleting_can_be_repeated_and_spares_the_rest(store):
    for key in (KEY, other := "org/mailbox/two.eml"):
        await store.put(key, b"bytes")

    for keys in ([], [KEY, "never/was/there.eml"], [KEY]):
        await store.delete(keys)

    assert (await store.get(KEY), await store.keys("")) == (None, [other])


async def test_a_reader_gets_a_whole_blob_or_none(store):
    versions = [bytes([number]) * 1_000_000 for number in range(6)]
    writing, seen = asyncio.gather(*(store.put(KEY, each) for each in versions)), []

    while not writing.done():
        seen.append(await store.get(KEY))
    await writing

    assert all(each is None or each in versions for each in seen)
    assert await store.get(KEY) in versions


async def test_a_put_outlasts_the_deletion_of_its_last_neighbour(store):
    for number in range(20):
        key, previous = f"org/mailbox/{number + 1}.eml", f"org/mailbox/{number}.eml"
        await asyncio.gather(store.delete([previous]), store.put(key, b"bytes"))
        assert await store.keys("") == [key]


async def test_a_bucket_names_the_servers_refusal(s3_url):
    with pytest.raises(Unavailable, match=r"\((AccessDenied|InvalidAccessKeyId)\)"):
        await Bucket(f"http://wrong:keys@{s3_url.partition('@')[2]}", 1).put(KEY, b"bytes")


OK = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
_LISTING = b"<ListBucketResult><Name>mail</Name></ListBucketResult>"
EMPTY_LISTING = b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(_LISTING), _LISTING)


@asynccontextmanager
async def scripted_bucket(replies, seconds):
    """Its server gives each put the next reply, the last for ever. It hangs up after any but `OK`."""
    puts = []

    async def serve(reader, writer):
        with suppress(asyncio.IncompleteReadError, ConnectionError), closing(writer):
            reply = OK
            while reply is OK:
                method, _, head = (await reader.readuntil(b"\r\n\r\n")).partition(b" ")
                if method == b"GET":
                    writer.write(EMPTY_LISTING)
                    continue
                headers = email.message_from_bytes(head.partition(b"\r\n")[2])
                puts.append((writer, headers, await reader.readexactly(int(headers["Content-Length"]))))
                reply = replies[min(len(puts), len(replies)) - 1]
                writer.write(reply if reply is not None else await reader.read())

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield Bucket(f"http://some:keys@127.0.0.1:{server.sockets[0].getsockname()[1]}/mail", seconds), puts


async def test_a_put_is_repeated_until_it_is_taken_with_its_digest_signed_and_its_connection_kept():
    busy = b"HTTP/1.1 503 Slow Down\r\nContent-Length: 0\r\n\r\n"
    replies = [b"", b"220 not HTTP\r\n", b"HTTP/1.1 100 Continue\r\n\r\n", busy, OK]
    async with scripted_bucket(replies, 30) as (bucket, puts):
        for _ in range(2):
            await bucket.put(KEY, data := bytes(600_000))

    assert [body for _, _, body in puts] == [data] * 6
    (connection, headers, _), (next_connection, _, _) = puts[-2:]
    assert connection is next_connection
    assert headers["x-amz-content-sha256"] == hashlib.sha256(data).hexdigest()
    assert "x-amz-content-sha256" in headers["Authorization"]


@pytest.mark.parametrize(
    ("reply", "problem"),
    [
        (None, "is not answering"),
        (b"HTTP/1.1 400 Bad\r\n\r\n<Error><Code>BadDigest</Code></Error>", "answers BadDigest"),
        (b"HTTP/1.1 502 Bad Gateway\r\n\r\n" + b"<p>" * 200_000, "answers with status 502"),
    ],
    ids=["silence", "refusal", "long page"],
)
async def test_a_put_that_is_not_taken_says_why(reply, problem):
    async with scripted_bucket([reply], 0.5) as (bucket, _):
        with pytest.raises(Unavailable, match=problem):
            await bucket.put(KEY, b"bytes")


async def test_a_bucket_takes_its_keys_from_the_environment(s3_url, monkeypatch):
    keys, _, place = new_bucket(s3_url).removeprefix("http://").partition("@")
    for name, value in zip(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), keys.split(":"), strict=True):
        monkeypatch.setenv(name, value)

    await (bucket := Bucket(f"http://{place}", 10)).put(KEY, b"bytes")

    assert await bucket.get(KEY) == b"bytes"


async def test_a_put_counts_only_once_a_local_servers_disk_is_flushed(s3_url, tmp_path):
    await Bucket(new_bucket(s3_url), 10, flush_dir=tmp_path).put(KEY, b"bytes")
    with pytest.raises(Unavailable, match="flushed"):
        await Bucket(new_bucket(s3_url), 10, flush_dir=tmp_path / "gone").put(KEY, b"bytes")


@pytest.mark.parametrize("fsync", [False, True])
async def test_with_fsync_a_file_is_flushed_before_its_name_and_then_its_folder(tmp_path, monkeypatch, fsync):
    flushed, file = [], tmp_path / KEY
    monkeypatch.setattr(os, "fsync", lambda each: flushed.append((os.fstat(each).st_ino, file.exists())))

    await Folder(tmp_path, fsync).put(KEY, b"bytes")

    wanted = [(tmp_path, False), (tmp_path / "org", False), (file, False), (file.parent, True)]
    assert flushed[-4:] == [(path.stat().st_ino, is_named) for path, is_named in wanted if fsync]


async def test_a_write_that_runs_out_of_room_leaves_the_earlier_file_and_no_draft(tmp_path):
    await (store := Folder(tmp_path)).put(KEY, b"earlier")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    resource.setrlimit(resource.RLIMIT_FSIZE, (5_000_000, before[1]))
    try:
        with pytest.raises(Unavailable, match="folder cannot be used"):
            await store.put(KEY, bytes(6_000_000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)

    assert (await store.keys(""), await store.get(KEY)) == ([KEY], b"earlier")


async def test_files_are_private_and_a_mailboxs_folder_goes_with_its_last_one(tmp_path):
    await (store := Folder(tmp_path)).put(KEY, b"bytes")
    assert {stat.S_IMODE(each.stat().st_mode) for each in tmp_path.rglob("*")} == {0o600, 0o700}

    await store.delete([KEY])

    assert list(tmp_path.rglob("*")) == [tmp_path / "org"]


async def test_a_folder_that_cannot_be_listed_is_not_taken_for_empty(tmp_path):
    (tmp_path / "org").symlink_to("org")

    with pytest.raises(Unavailable):
        await Folder(tmp_path).keys("org/")
