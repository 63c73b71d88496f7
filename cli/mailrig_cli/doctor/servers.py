"""Checks NATS, MongoDB and the blob store, and the secret key against what they hold."""

import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

from mailrig_cli.doctor.findings import Finding, Findings
from mailrig_cli.embedded.binaries import MONGO
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_contracts import ids
from mailrig_contracts.limits import MIB
from mailrig_core.queries import MAIN
from mailrig_core.secret_key import try_secret_key
from mailrig_runtime.database import outages_as_unavailable
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.jetstream import jobs, log
from mailrig_runtime.projections.position import Position
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.signing import WrongSecretKey

_BEHIND = 1000
_OLDEST_KEPT_MONGO = 7
_LITTLE_ROOM = 1024 * MIB


async def check_nats(runtime: Runtime) -> Findings:
    bus = runtime.bus
    info = await bus.api(f"STREAM.INFO.{log.STREAM}")
    copies, version = info["config"]["num_replicas"], bus.client.connected_server_version
    detail = f"version {version.major}.{version.minor}.{version.patch}, {info['state']['messages']:,} events"
    peers = info.get("cluster", {}).get("replicas", ())
    if away := [peer["name"] for peer in peers if peer.get("offline") or not peer.get("current")]:
        yield Finding("NATS", "warning", f"{', '.join(away)} is away or behind", "Start it, or read its log.")
    elif bus.is_clustered and copies < 3:
        yield Finding(
            "NATS", "warning", f"the log has {copies} of 3 copies", "Set MAILRIG_STREAM_REPLICAS=3."
        )
    else:
        yield Finding("NATS", "ok", detail + (f", {copies} copies" if copies > 1 else ""))

    for stream in (log.STREAM, jobs.STREAM):
        for consumer in (await bus.api(f"CONSUMER.LIST.{stream}"))["consumers"] or ():
            if "durable_name" in consumer["config"] and consumer["num_pending"] > _BEHIND:
                detail = f"{consumer['name']} is {consumer['num_pending']:,} behind"
                yield Finding("Consumers", "warning", detail, "See that its service runs, or add a replica.")
    if parked := await runtime.parking.all():
        fix = "See `mailrig parked list`, mend the cause, then run `mailrig parked replay --all`."
        yield Finding("Parked", "warning", f"{len(parked)} failed every attempt", fix)


async def check_mongo(runtime: Runtime) -> Findings:
    try:
        with outages_as_unavailable():
            position = await Position(MAIN, runtime.database, runtime.log).read()
            build = await runtime.database["positions"].database.command("buildInfo")
    except (Unavailable, SetupError) as error:
        yield Finding("MongoDB", "failed", str(error), "Check MAILRIG_MONGO_URL, and that the server runs.")
        return
    if (behind := await runtime.log.head(MAIN.subjects) - (position or 0)) > _BEHIND:
        yield Finding("MongoDB", "warning", f"{behind:,} events behind the log", "Start a gateway, or wait.")
    else:
        yield Finding("MongoDB", "ok", "answers" if position is None else "follows the log")
    yield _judge_version(build["version"], runtime.settings.require("mongo_url"))


def _judge_version(version: str, url: str) -> Finding:
    if int(version.partition(".")[0]) >= _OLDEST_KEPT_MONGO:
        return Finding("mongod", "ok", f"version {version}")
    detail = f"version {version} is old, and gets no more security fixes"
    if not Path(unquote(urlsplit(url).netloc)).match("mailrig-*/mongo.sock"):
        return Finding("mongod", "warning", detail, "Upgrade the server in MAILRIG_MONGO_URL.")
    fix = (
        "Put a current mongod on PATH, from MongoDB's packages or with "
        "`conda install -c conda-forge mongodb`, and restart `mailrig up`. No mail is lost."
    )
    own, bundled = MONGO.on_path(), MONGO.bundled()
    if own and bundled and not Path(own).samefile(bundled):
        fix += f" If it passes over {own}, it says why as it starts."
    return Finding("mongod", "warning", f"{detail}; only this user can reach it", fix)


async def check_blobs(runtime: Runtime) -> Findings:
    key, data = f"doctor/{ids.new_uuid()}", b"probe"
    if (folder := runtime.settings.blob_dir) and not runtime.settings.s3_url:
        name, thing, fix = (
            "Mail folder",
            f"a file in {folder}",
            f"Let this user write in {folder}, with room.",
        )
    else:
        name, thing = "S3", "an object"
        fix = "Check MAILRIG_S3_URL: its keys must be able to put, get, list and delete in the bucket."
    try:
        store = runtime.blobs.store
        await store.put(key, data)
        works = await store.get(key) == data and await store.keys(key) == [key]
        await store.delete([key])
    except (Unavailable, SetupError) as error:
        yield Finding(name, "failed", str(error), fix)
    else:
        yield (
            Finding(name, "ok", f"put, read, listed and deleted {thing}")
            if works
            else Finding(name, "failed", f"{thing} did not come back", fix)
        )


async def check_secret_key(runtime: Runtime) -> Findings:
    if not runtime.settings.secret_key:
        yield Finding("Secret key", "failed", "not set", "Set MAILRIG_SECRET_KEY, alike on every replica.")
        return
    try:
        has_opened = await try_secret_key(runtime)
    except WrongSecretKey:
        fix = "Set MAILRIG_SECRET_KEY to the one that the instance ran with."
        yield Finding("Secret key", "failed", "does not open the stored secrets", fix)
    else:
        yield Finding("Secret key", "ok", "opens the stored secrets" if has_opened else "is set")


def check_disk(folder: DataFolder) -> Finding:
    free = shutil.disk_usage(folder.path).free
    detail = f"{free / 2**30:,.1f} GiB free in {folder.path}"
    if free < _LITTLE_ROOM:
        return Finding(
            "Disk", "warning", detail, "Make room, or set MAILRIG_RETENTION or MAILRIG_MAX_MESSAGES."
        )
    return Finding("Disk", "ok", detail)
