"""Runs the checks in order, and goes on past those that fail."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from mailrig_cli.doctor import blobs, mail, mongo, nats, secret_key, storage
from mailrig_cli.doctor.findings import Finding, Findings, failed
from mailrig_cli.doctor.ports import check_ports
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.operator import connected, local_folder, settings_for
from mailrig_contracts.events.catalog import NewerEvent
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.process.logging import configure_logging
from mailrig_runtime.settings import Settings, load_settings


def examine(data_dir: Path | None, report: Callable[[Finding], None]) -> None:
    async def report_all(findings: Findings) -> None:
        async for finding in findings:
            report(finding)

    configure_logging("error")
    try:
        settings = load_settings()
    except SetupError as error:
        report(failed("Settings", error))
        return
    folder = local_folder(data_dir)
    running = folder.running() if folder else None
    with ExitStack() as stack:
        if folder and not folder.has_data:
            fix = "Run `mailrig up`, pass --data-dir, or set MAILRIG_NATS_URL."
            report(Finding("Data", "warning", f"{folder.path} has none, so new servers are checked", fix))
            folder = DataFolder(data_dir := Path(stack.enter_context(TemporaryDirectory())))
        try:
            settings = stack.enter_context(settings_for(data_dir, ["mongo_url", "s3_url"]))
        except SetupError as error:
            report(failed("Servers", error))
        else:
            if folder:
                report(storage.check_disk(folder))
            asyncio.run(report_all(_on_the_servers(settings, folder)))
    for finding in check_ports(settings, running):
        report(finding)
    asyncio.run(report_all(mail.check_route(settings)))
    asyncio.run(report_all(mail.check_spamd(settings)))


async def _on_the_servers(settings: Settings, folder: DataFolder | None) -> Findings:
    try:
        async with connected(settings) as commands:
            for check in (
                nats.check_nats,
                nats.check_other_nodes,
                nats.check_account,
                nats.check_room,
                mongo.check_mongo,
                blobs.check_blobs,
                secret_key.check_secret_key,
            ):
                async for finding in check(commands.runtime):
                    yield finding
            for look in (storage.check_catch_all, storage.check_space):
                async for finding in look(commands, folder):
                    yield finding
            if settings.secret_key:
                async for finding in mail.check_dns(commands):
                    yield finding
    except (SetupError, Unavailable, NewerEvent) as error:
        yield failed("NATS", error)
        yield Finding("MongoDB, mail, DNS", "skipped", "checking them needs NATS")
