"""Runs services in this process until it is told to stop."""

import asyncio
import gc
import importlib
import signal
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack

import uvloop

from mailrig_cli.lean import import_fastapi_leanly
from mailrig_cli.logins import GRACE_SECONDS, checking_logins
from mailrig_cli.needs import ports_of, settings_of
from mailrig_cli.probes import Probes
from mailrig_core.commands import Commands
from mailrig_runtime.process.listeners import Listeners, authority, mail_ports, open_listeners
from mailrig_runtime.process.logging import configure_logging, logger, report_unhandled
from mailrig_runtime.process.metrics import serving_metrics
from mailrig_runtime.process.tasks import in_background, stop
from mailrig_runtime.runtime import Runtime, patiently
from mailrig_runtime.settings import Settings


def run_alone(services: Sequence[str], settings: Settings) -> None:
    for name in settings_of(services):
        if name == "s3_url":
            settings.require_store()
        else:
            settings.require(name)
    listeners = open_listeners(settings, [*ports_of(services), "metrics"])

    async def as_given() -> Settings:
        return settings.model_copy(update=mail_ports(listeners))

    probes = Probes(services)
    with serving_metrics(
        listeners["metrics"], probes={"/health": probes.is_alive, "/ready": probes.is_ready}
    ):
        host(services, settings.log_level, listeners, as_given, probes)


def host(
    services: Sequence[str],
    log_level: str,
    listeners: Listeners,
    prepare: Callable[[], Awaitable[Settings]],
    probes: Probes,
) -> None:
    """`prepare` runs first, in the event loop, and gives the services their settings."""
    configure_logging(log_level)
    gc.disable()
    if "gateway" in services:
        import_fastapi_leanly()
    modules = [importlib.import_module(f"mailrig_{name}.service") for name in services]
    # What the imports made lives for good, and the collector need never look at it.
    gc.freeze()
    # A request makes more objects than the default of 700, and nearly all go with it.
    gc.set_threshold(20_000)
    gc.enable()

    async def start(stack: AsyncExitStack) -> None:
        runtime = await stack.enter_async_context(Runtime.connect(await prepare()))
        if runtime.blobs.spool:
            await patiently(runtime.blobs.spool.declare)
        if {"gateway", "ingest"} & set(services):
            await stack.enter_async_context(in_background("room", runtime.room.watch))
        logins = await stack.enter_async_context(checking_logins(runtime, services))
        commands = Commands(runtime)
        for module in modules:
            await patiently(lambda: stack.enter_async_context(module.running(commands, listeners)))  # noqa: B023
        await asyncio.wait([logins], timeout=GRACE_SECONDS)
        if logins.done():
            logins.result()
        probes.runtime = runtime
        if "metrics" in listeners:
            # Under `up`, the supervisor has the metrics port and announces all of them itself.
            logger.info(
                "started", services=services, **{name: authority(listeners[name]) for name in listeners}
            )
        # A server that comes later may still refuse us, and that too ends the process.
        await logins

    async def serve() -> None:
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(_report)
        async with in_background("probes", probes.beat), AsyncExitStack() as stack:
            starting, stopping = asyncio.create_task(start(stack)), asyncio.Event()

            def on_started(task: asyncio.Task[None]) -> None:
                if not task.cancelled() and task.exception():
                    stopping.set()

            def on_signal() -> None:
                probes.runtime = None
                stopping.set()

            starting.add_done_callback(on_started)
            for signum in (signal.SIGINT, signal.SIGTERM):
                loop.add_signal_handler(signum, on_signal)
            await stopping.wait()
            await stop(starting)
            if not starting.cancelled():
                starting.result()

    uvloop.run(serve())


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, object]) -> None:
    error = context.get("exception")
    if isinstance(error, OSError) or not isinstance(error, BaseException):
        logger.debug(str(context["message"]))
    else:
        report_unhandled("event-loop", error)
