"""Reports the depth of the streams. One service does so for all, so that a dead service's lag shows too."""

import asyncio

from prometheus_client import Gauge

from mailrig_runtime.blobs import spool
from mailrig_runtime.jetstream import jobs, log, parking
from mailrig_runtime.runtime import Runtime


def _gauge(name: str, meaning: str, *labels: str) -> Gauge:
    return Gauge(name, meaning, labels, multiprocess_mode="mostrecent")


LAG = _gauge("mailrig_consumer_lag", "Events or due jobs that a consumer has not finished", "consumer")
SPOOLED = _gauge("mailrig_spool_blobs", "Blobs in the spool")
SPOOL_FULLNESS = _gauge("mailrig_spool_fullness_ratio", "The share of the spool that is used")
LOG_FULLNESS = _gauge(
    "mailrig_log_fullness_ratio", "The share of NATS's room for mail that is used; at 1, mail is refused"
)
PARKED = _gauge("mailrig_parked_events", "Events and jobs that are parked now")


async def report_depths(runtime: Runtime) -> None:
    bus = runtime.bus
    for stream in (log.STREAM, jobs.STREAM):
        for consumer in (await bus.api(f"CONSUMER.LIST.{stream}"))["consumers"] or ():
            if name := consumer["config"].get("durable_name"):
                LAG.labels(name).set(consumer["num_pending"] + consumer["num_ack_pending"])
    if runtime.blobs.spool:
        spooled = (await bus.api(f"STREAM.INFO.{spool.STREAM}"))["state"]
        SPOOLED.set(spooled["messages"])
        SPOOL_FULLNESS.set(spooled["bytes"] / runtime.blobs.spool.capacity)
    PARKED.set((await bus.api(f"STREAM.INFO.{parking.STREAM}"))["state"]["messages"])
    await runtime.room.look()
    LOG_FULLNESS.set(max(runtime.room.fullness, bool(runtime.room.trouble)))
    await asyncio.sleep(runtime.room.pause)
