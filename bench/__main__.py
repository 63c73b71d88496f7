"""Measures `mailrig up`, beside each peer that is on PATH, and prints tables in Markdown."""

import argparse
import os
import platform
import resource
from importlib.metadata import version
from pathlib import Path

import uvloop

from bench import compare, costs, idle, indexes, scale, sizes, sustained
from bench.chart import chart
from bench.peers import PEERS
from bench.rig import Mailrig
from bench.targets import Target

_PARTS = ("headline", "loads", "fsync", "sustained", "idle", "scale", "indexes", "sizes", "costs")


async def measure(part: str, kinds: list[type[Target]], runs: int, chart_path: Path | None) -> None:
    match part:
        case "headline":
            figures = await compare.compare(compare.headline, kinds, runs)
            if chart_path:
                chart_path.write_text(chart(figures))  # noqa: ASYNC240
        case "loads":
            await compare.compare(compare.other_loads, kinds, runs)
        case "fsync":
            await compare.compare_fsync(runs)
        case "sustained":
            await sustained.run(kinds)
        case "idle":
            await idle.run(runs)
        case _:
            await {"scale": scale.run, "indexes": indexes.run, "sizes": sizes.run, "costs": costs.run}[part]()


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", default=["headline"], help=f"all, or any of {', '.join(_PARTS)}")
    parser.add_argument("--runs", type=int, default=5, choices=range(1, 21), metavar="N")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draws the headline figures there, as SVG")
    options = parser.parse_args()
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
    for part in parts:
        uvloop.run(
            measure(part, [Mailrig, *(peer for peer in PEERS if versions[peer])], options.runs, options.chart)
        )


main()
