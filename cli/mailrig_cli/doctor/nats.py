"""Checks NATS, and the consumers of its streams."""

import asyncio
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from nats.aio.msg import Msg
from pydantic_core import from_json

from mailrig_cli.doctor.findings import Finding, Findings, failed
from mailrig_contracts.events import catalog
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.jetstream import connecting, jobs, log
from mailrig_runtime.jetstream.bus import Bus
from mailrig_runtime.jetstream.room import is_our_stream
from mailrig_runtime.runtime import Runtime

_OUR_WORDS = {*catalog.TOPICS, "job", "timer", "parked", "spool"}
_ROLL_CALL_SECONDS = 0.5
_BEHIND = 1000


async def check_nats(runtime: Runtime) -> Findings:
    bus = runtime.bus
    info = await bus.api(f"STREAM.INFO.{log.STREAM}")
    copies, version = info["config"]["num_replicas"], bus.client.connected_server_version
    detail = f"version {version.major}.{version.minor}.{version.patch}, {info['state']['messages']:,} events"
    peers = info.get("cluster", {}).get("replicas", ())
    if away := [peer["name"] for peer in peers if peer.get("offline") or not peer.get("current")]:
        yield Finding(
            "NATS",
            "warning",
            f"{', '.join(away)} is away or behind",
            "Start it, or read its log. After a full disk, it needs a restart.",
        )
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


async def check_other_nodes(runtime: Runtime) -> Findings:
    """The one that this process reached has passed already."""
    servers = connecting.servers_of(runtime.settings)
    for url in servers if len(servers) > 1 else ():
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(2):
                    alone = runtime.settings.model_copy(update={"nats_url": url})
                    await connecting.disconnect(await connecting.connect(alone))
        except SetupError as error:
            yield failed(f"NATS at {urlsplit(url).netloc.rpartition('@')[2]}", error)


async def check_room(runtime: Runtime) -> Findings:
    room, check = runtime.room, "NATS storage"
    try:
        await room.look()
    except Unavailable as error:
        yield Finding(check, "failed", str(error), "Read the server's log.")
        return
    if room.trouble:
        problem, _, fix = str(room.trouble).partition(": ")
        yield Finding(check, "failed", f"{problem}, so mail gets 451 or 503", f"{fix[0].upper()}{fix[1:]}.")
    elif room.limit is None:
        yield Finding(check, "skipped", "its limit is not known; the cleanup service finds it")
    else:
        detail = f"{room.fullness:.0%} of the room for mail is used; the limit is {room.limit / 1e6:,.0f} MB"
        fix = "Delete mail, set MAILRIG_RETENTION, or raise `max_file_store` and the account's `max_file`."
        yield Finding(check, "warning", detail, fix) if room.is_tight else Finding(check, "ok", detail)


async def check_account(runtime: Runtime) -> Findings:
    check = "NATS account"
    fix = "Give mailrig a NATS account of its own, as docs/deployment.md shows."
    streams = (await runtime.bus.api("STREAM.NAMES"))["streams"] or ()
    others = [f"the stream {name}" for name in streams if not is_our_stream(name)]
    for client in await _clients(runtime.bus):
        subjects = [each for each in client.get("subscriptions_list", ()) if each.split(".")[0] in _OUR_WORDS]
        if subjects and client.get("name") != connecting.NAME:
            others.append(f"{client.get('name') or client['ip']} on {subjects[0]}")
    if denied := await _denied_subject(runtime.bus):
        yield Finding(
            check, "failed", f"our user may not publish to {denied}", f"{connecting.EVERY_SUBJECT}."
        )
    elif others:
        detail = (
            f"other apps use it ({', '.join(others[:3])}), and mailrig takes `email.>`, `account.>` and more"
        )
        yield Finding(check, "failed", detail, fix)
    else:
        yield Finding(check, "ok", "no other app's streams or subjects are in it")


async def _denied_subject(bus: Bus) -> str | None:
    for word in sorted(_OUR_WORDS):
        # No stream has that name, so nothing is stored.
        await bus.client.publish(f"{word}.doctor", headers={"Nats-Expected-Stream": "NONE"})
    # Any refusal comes before the answer to this.
    await bus.api("INFO")
    denied = bus.client.last_denial or ""
    return denied.replace(".doctor", ".>") if denied.endswith(".doctor") else None


async def _clients(bus: Bus) -> list[dict[str, Any]]:
    """The account's connections on every node. Empty if this user may not ask."""
    found: list[dict[str, Any]] = []
    has_all = asyncio.Event()

    async def note(reply: Msg) -> None:
        found.extend(from_json(reply.data or b"{}").get("data", {}).get("connections") or ())
        if not bus.is_clustered:
            has_all.set()

    await bus.client.subscribe(inbox := bus.client.new_inbox(), cb=note)
    await bus.notify("$SYS.REQ.ACCOUNT.PING.CONNZ", b'{"subscriptions":true}', inbox)
    with suppress(TimeoutError):
        async with asyncio.timeout(_ROLL_CALL_SECONDS if bus.is_clustered else bus.timeout):
            await has_all.wait()
    return found
