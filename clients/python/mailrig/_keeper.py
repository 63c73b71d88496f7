"""Runs `mailrig up` for a pytest run, and clears it away afterwards.

A process of its own, because a pytest that is killed clears nothing away, and because the xdist worker
that starts the instance may end before the others.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

_FREE_PORTS = ("--http-port=0", "--smtp-port=0", "--metrics-port=0")


def keep(folder: Path, owner: psutil.Process) -> None:
    command = [sys.executable, "-P", "-m", "mailrig_cli", "up", f"--data-dir={folder / 'data'}"]
    up = subprocess.Popen([*command, *_FREE_PORTS])
    try:
        while _is_alive(owner) and folder.exists() and not (folder / "stop").exists():
            if up.poll() is not None:
                (folder / "exited").touch()
            time.sleep(0.05)
    finally:
        up.terminate()
        try:
            up.wait(30)
        except subprocess.TimeoutExpired:
            up.kill()
            up.wait()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def main() -> None:
    folder, owner = Path(sys.argv[1]), int(sys.argv[2])
    # The starter gets its child back at once, and so has none to reap or to be warned about.
    if os.fork():
        os._exit(0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        keep(folder, psutil.Process(owner))
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
