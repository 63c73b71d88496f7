"""`mailrig down`: stops the `up` that holds a data folder, and never any other process."""

import time
from contextlib import suppress

import psutil

from mailrig_cli.embedded.children import Leftovers, holds_files
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_runtime.errors import SetupError

# More than `up` gives its services and its servers together.
_SECONDS_TO_STOP = 30
_SECONDS_TO_SHOW_ITSELF = 2


def stop(folder: DataFolder) -> bool:
    """Returns once it is gone. False if there was none."""
    if up := _holder(folder):
        with suppress(psutil.NoSuchProcess):
            up.terminate()
            if not _ends(up):
                up.kill()
                if not _ends(up):
                    raise SetupError(f"The process {up.pid} does not end, even when killed: check the disk.")
    # What a killed one has left behind. If another has started meanwhile, that sees to it.
    with suppress(SetupError):
        if folder.read("children.json", Leftovers):
            with folder.claimed():
                (folder.read("children.json", Leftovers) or Leftovers()).clear(folder)
    return up is not None


def _holder(folder: DataFolder) -> psutil.Process | None:
    lock, deadline = folder.path / "lock", time.monotonic() + _SECONDS_TO_SHOW_ITSELF
    # The id is noted a moment after the folder is taken, and removed a moment before it is let go.
    while folder.is_held():
        if noted := folder.process():
            with suppress(psutil.Error, OSError):
                # An id from a container is another program's out here.
                process = psutil.Process(noted.pid)
                if str(lock) in [each.path for each in process.open_files()]:
                    return process
        if time.monotonic() > deadline:
            raise SetupError(
                f"{folder.path} is held by another command, or by an `up` of another user, container or "
                "version: stop that where it was started."
            )
        time.sleep(0.05)
    return None


def _ends(process: psutil.Process) -> bool:
    deadline = time.monotonic() + _SECONDS_TO_STOP
    while holds_files(process):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
