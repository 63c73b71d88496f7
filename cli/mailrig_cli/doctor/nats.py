"""Checks NATS, and the consumers of its streams."""

from mailrig_cli.doctor.findings import Finding, Findings
from mailrig_runtime.jetstream import jobs, log
from mailrig_runtime.runtime import Runtime

_BEHIND = 1000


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
