"""Measures `mailrig up`, beside each peer that is on PATH, and prints tables in Markdown."""

import argparse
import os
import platform
import resource
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

import uvloop

from bench import compare, costs, idle, indexes, large_mailbox, scale, sizes, sustained
from bench.chart import chart
from bench.messages import Messages
from bench.peers import PEERS
from bench.rig import FlushingMailrig, Mailrig
from bench.targets import Target

_PARTS = (
    "headline",
    "catch-all",
    "search",
    "loads",
    "fsync",
    "sustained",
    "idle",
    "scale",
    "large-mailbox",
    "indexes",
    "sizes",
    "costs",
)


async def measure(
    part: str, kinds: list[type[Target]], messages: Messages, runs: int
) -> compare.Figures | None:
    match part:
        case "headline":
            return await compare.compare(compare.headline, kinds, messages, runs)
        case "catch-all":
            return await compare.compare(compare.catch_all, kinds, messages, runs)
        case "search":
            await compare.compare(compare.search, kinds, messages, 1)
        case "loads":
            await compare.compare(compare.other_loads, kinds, messages, runs)
        case "fsync":
            await compare.compare(compare.headline, (FlushingMailrig, Mailrig), messages, runs)
        case "sustained":
            await sustained.run(kinds, messages)
        case "idle":
            await idle.run(messages, runs)
        case "scale":
            await scale.run(messages)
        case "large-mailbox":
            await large_mailbox.run(messages)
        case "costs":
            await costs.run(messages)
        case _:
            await {"indexes": indexes.run, "sizes": sizes.run}[part]()
    return None


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", default=_PARTS[:2], help=f"all, or any of {', '.join(_PARTS)}")
    parser.add_argument("--runs", type=int, default=5, choices=range(1, 21), metavar="N")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draws the headline figures there, as SVG")
    parser.add_argument(
        "--messages", type=Path, metavar="DIR", help="sends its .eml files, not the project's mix"
    )
    options = parser.parse_args()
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
    kinds: list[type[Target]] = [Mailrig, *(peer for peer in PEERS if versions[peer])]
    figures: compare.Figures = defaultdict()
    for part in parts:
        figures |= uvloop.run(measure(part, kinds, messages, options.runs)) or {}
    if options.chart:
        options.chart.write_text(chart(figures))


main()
