"""Measures `mailrig up`, beside each peer that is on PATH, and prints tables in Markdown."""

import argparse
import os
import platform
import resource
import shutil
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

import uvloop

from bench import compare, costs, idle, indexes, large_mailbox, scale, sizes, sustained
from bench.bucket import MailrigOnMinio
from bench.chart import chart
from bench.messages import Messages
from bench.peers import PEERS
from bench.rig import FlushingMailrig, Mailrig
from bench.targets import Target

_ROUNDS: dict[str, compare.Round] = {
    "headline": compare.headline,
    "catch-all": compare.catch_all,
    "steps": compare.steps,
    "http": compare.over_http,
    "loads": compare.other_loads,
    "sustained": sustained.sustained,
}
_PARTS = (*_ROUNDS, "search", "fsync", "idle", "scale", "large-mailbox", "indexes", "sizes", "costs")


async def measure(
    part: str, kinds: list[type[Target]], messages: Messages, options: argparse.Namespace
) -> compare.Figures | None:
    match part:
        case "search":
            await compare.compare(compare.search, kinds, messages, 1)
        case "fsync":
            await compare.compare(compare.headline, (FlushingMailrig, Mailrig), messages, options.runs)
        case "idle":
            await idle.run(messages, options.runs)
        case "scale":
            await scale.run(messages, options.stored)
        case "large-mailbox":
            await large_mailbox.run(messages)
        case "costs":
            await costs.run(messages)
        case "indexes" | "sizes":
            await {"indexes": indexes.run, "sizes": sizes.run}[part]()
        case _:
            return await compare.compare(_ROUNDS[part], kinds, messages, options.runs)
    return None


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", default=_PARTS[:2], help=f"all, or any of {', '.join(_PARTS)}")
    parser.add_argument("--runs", type=int, default=5, choices=range(1, 21), metavar="N")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draws the headline figures there, as SVG")
    parser.add_argument(
        "--messages", type=Path, metavar="DIR", help="sends its .eml files, not the project's mix"
    )
    parser.add_argument("--minio", action="store_true", help="keeps mail in MinIO, in the tables with peers")
    parser.add_argument("--stored", type=int, default=100_000, metavar="N", help="the larger size in `scale`")
    options = parser.parse_args()
    if options.stored < scale.FEW:
        parser.error(f"--stored is the larger size, so it must be at least {scale.FEW}")
    if options.minio and not shutil.which("minio"):
        parser.error("minio is not on PATH: `make peers` puts it in .venv/peers/bin")
    try:
        messages = Messages.in_folder(options.messages) if options.messages else Messages.own()
    except ValueError as error:
        parser.error(str(error))
    parts = _PARTS if options.parts == ["all"] else options.parts
    if unknown := set(parts) - set(_PARTS):
        parser.error(f"there is no part called {unknown.pop()}")
    # Each waiting request holds a descriptor.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 4096), hard))

    versions = {peer: peer.version() for peer in PEERS}
    print(f"mailrig {version('mailrig')}, Python {platform.python_version()}, {os.cpu_count()} cores")
    for peer, found in versions.items():
        print(f"{peer.name} {found}" if found else f"{peer.name} is left out: {peer.program} is not on PATH")
    ours = MailrigOnMinio if options.minio else Mailrig
    kinds: list[type[Target]] = [ours, *(peer for peer in PEERS if versions[peer])]
    figures: compare.Figures = defaultdict()
    for part in parts:
        figures |= uvloop.run(measure(part, kinds, messages, options)) or {}
    if options.chart:
        options.chart.write_text(chart(figures))


main()
