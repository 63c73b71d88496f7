"""Runs `mailrig up` for a pytest run, and clears it away afterwards: `_keeper.py FOLDER OWNER COMMAND...`.

A process of its own, because a pytest that is killed clears nothing away, and because the xdist worker
that starts the instance may end before the others. It is run as a script, with the standard library alone.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

_HAS_PROC = Path("/proc/self/stat").exists()
# Without /proc, each look at the owner starts a process.
_PAUSE = 0.05 if _HAS_PROC else 0.25


def keep(folder: Path, owner: int, command: list[str]) -> None:
    born = birth(owner)
    try:
        up = subprocess.Popen(command)
    except OSError as error:
        # The folder stays until the run ends, so that every worker can read this.
        print(f"{command[0]} cannot be run: {error.strerror}", flush=True)
        up = None
    try:
        while born and birth(owner) == born and folder.exists() and not (folder / "stop").exists():
            if not up or up.poll() is not None:
                (folder / "exited").touch()
            time.sleep(_PAUSE)
    finally:
        if up:
            _end(up)


def _end(up: subprocess.Popen[bytes]) -> None:
    up.terminate()
    try:
        up.wait(30)
    except subprocess.TimeoutExpired:
        up.kill()
        up.wait()


def birth(pid: int) -> str | None:
    """When a living process began, which tells it from a later one with its id. A zombie is not living."""
    if _HAS_PROC:
        try:
            # proc(5): after the name in brackets come the state and, 19 fields on, the start time.
            fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
        except OSError:
            return None
        state, began = fields[0], fields[19]
    else:
        listed = subprocess.run(
            ["/bin/ps", "-o", "stat=", "-o", "lstart=", "-p", str(pid)], capture_output=True
        )
        state, _, began = listed.stdout.decode(errors="replace").strip().partition(" ")
    return began.strip() if state and state[0] not in "ZX" else None


def main() -> None:
    folder, owner = Path(sys.argv[1]), int(sys.argv[2])
    # The starter gets its child back at once, and so has none to reap or to be warned about.
    if os.fork():
        os._exit(0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        keep(folder, owner, sys.argv[3:])
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
