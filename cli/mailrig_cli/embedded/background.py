"""`mailrig up --detach`: leaves an `up` in the background, once it is ready."""

import fcntl
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NoReturn

from mailrig_cli.embedded.children import set_aside_if_large
from mailrig_cli.embedded.data_dir import DataFolder, Running
from mailrig_cli.embedded.supervisor import supervise
from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings import Settings, variable

_LINES_SHOWN = 20


def start_detached(settings: Settings, folder: DataFolder, fsync: bool, timeout: float) -> Running:
    """An `up` that has the folder already will do, if it runs with these settings."""
    with folder.open_lock("start.lock") as turn:
        # Of two that start at once, the second finds the first.
        fcntl.flock(turn, fcntl.LOCK_EX)
        deadline = time.monotonic() + timeout
        while process := folder.process():
            if process.is_ready and (running := folder.running()):
                return _if_as_asked(running, settings, folder, fsync)
            if time.monotonic() > deadline:
                raise SetupError(f"Another mailrig is still starting in {folder.path}: wait, or stop it.")
            time.sleep(0.05)
        with _open_log(folder) as log:
            log_began = log.tell()
            if not (pid := os.fork()):
                _serve(settings, folder, fsync, log)
            return _once_ready(pid, folder, log_began, timeout)


def _if_as_asked(running: Running, settings: Settings, folder: DataFolder, fsync: bool) -> Running:
    if differences := list(_differences(running, settings, folder, fsync)):
        raise SetupError(
            f"mailrig is already running in {folder.path}, with another {' and '.join(differences)}: "
            f"run `{folder.command('down')}` first."
        )
    print("mailrig was already running, and is left as it is.", file=sys.stderr)
    return running


def _differences(running: Running, settings: Settings, folder: DataFolder, fsync: bool) -> Iterator[str]:
    defaults = Settings.model_construct().model_dump(mode="json")
    for name, asked in settings.model_dump(mode="json", exclude_unset=True, exclude_none=True).items():
        is_any_port = name.endswith("_port") and asked == 0
        is_its_own_key = name == "api_key" and asked == folder.instance().api_key
        if asked != running.settings.get(name, defaults[name]) and not (is_any_port or is_its_own_key):
            yield variable(name)
    if fsync and not running.settings.get("blob_fsync", True):
        yield "--fsync"


def _open_log(folder: DataFolder) -> BinaryIO:
    try:
        folder.subfolder("logs")
        set_aside_if_large(folder.up_log)
        return folder.up_log.open("ab")
    except OSError as error:
        problem = str(error.strerror).lower()
        raise SetupError(f"Cannot write {folder.up_log} ({problem}): pass another --data-dir.") from None


def _serve(settings: Settings, folder: DataFolder, fsync: bool, log: BinaryIO) -> NoReturn:
    status = 1
    try:
        os.setsid()
        _let_go_of_the_caller(log)
        supervise(settings, folder, fsync, is_detached=True)
        status = 0
    except SetupError as error:
        print(error, file=sys.stderr)
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stderr.flush()
        os._exit(status)


def _let_go_of_the_caller(log: BinaryIO) -> None:
    """A CI step, or `$(...)`, lasts for as long as anyone holds one of its pipes, under any number."""
    os.dup2(log.fileno(), 1)
    os.dup2(log.fileno(), 2)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor in [int(each.name) for each in Path("/dev/fd").iterdir()]:
        if descriptor > 2:
            with suppress(OSError):
                os.close(descriptor)


def _once_ready(pid: int, folder: DataFolder, log_began: int, timeout: float) -> Running:
    deadline = time.monotonic() + timeout
    try:
        while not (has_ended := os.waitpid(pid, os.WNOHANG)[0]) and time.monotonic() < deadline:
            process = folder.process()
            if process and process.pid == pid and process.is_ready and (running := folder.running()):
                # Such as which MongoDB it has passed over. The services' own lines are JSON.
                for line in _said(folder, log_began):
                    if not line.startswith("{"):
                        print(line, file=sys.stderr)
                return running
            time.sleep(0.02)
    except KeyboardInterrupt:
        _end(pid)
        raise
    if has_ended:
        raise SetupError("\n".join(_said(folder, log_began)) or "mailrig was stopped while it started.")
    _end(pid)
    verdict = f"mailrig was not ready within {timeout:g} s: see {folder.up_log}, or raise --timeout."
    raise SetupError("\n".join([*_said(folder, log_began), verdict]))


def _end(pid: int) -> None:
    os.kill(pid, signal.SIGTERM)
    os.waitpid(pid, 0)


def _said(folder: DataFolder, since: int) -> list[str]:
    with folder.up_log.open("rb") as log:
        log.seek(since)
        return log.read().decode(errors="replace").splitlines()[-_LINES_SHOWN:]
