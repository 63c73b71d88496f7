"""The instance that the pytest plugin starts for a run. Its processes meet in one temporary folder.

keeper.lock   held for as long as the keeper lives
up.log        what `mailrig up` printed; whoever creates this file starts the keeper
exited        `mailrig up` has ended by itself
stop          the run is over
data/         the data folder of `mailrig up`
"""

import os
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from mailrig._errors import MailrigError
from mailrig._locating import is_locked, read_local_up
from mailrig._server import Server

_START_SECONDS = 120
_STOP_SECONDS = 60
# A way out, servers that another instance with a way out may share, and what belongs to that instance.
_NOT_INHERITED = {
    f"MAILRIG_{name}"
    for name in (
        *("RELAY_URL", "DIRECT_DELIVERY"),
        *("NATS_URL", "MONGO_URL", "S3_URL", "BLOB_DIR"),
        *("API_KEY", "SECRET_KEY", "CATCH_ALL", "PUBLIC_URL", "HOST", "SMTPS_PORT"),
        *("IMAP_PORT", "IMAPS_PORT", "POP3_PORT", "POP3S_PORT"),
    )
}
_DEFAULTS = {"MAILRIG_LOG_LEVEL": "warning", "MAILRIG_WEBHOOK_ALLOW_PRIVATE": "true"}
_NO_SERVER = """mailrig-client has no server of its own, and there is no `mailrig` on PATH.
Install it apart from your project, from a checkout or the git URL of its repository (it is not on PyPI):
    pipx install PATH_OR_GIT_URL      or      uv tool install PATH_OR_GIT_URL
Or set MAILRIG_URL and MAILRIG_API_KEY to use an instance that is already running."""


def start_or_join(folder: Path, owner: int, flags: list[str], starttls: bool) -> Server:
    """Returns once the instance is ready. It lasts until `stop`, or until the process `owner` ends."""
    if sys.platform == "win32":
        raise MailrigError("mailrig runs on Linux and macOS: set MAILRIG_URL and MAILRIG_API_KEY.")
    _start_keeper_once(folder, owner, flags, starttls)
    deadline = time.monotonic() + _START_SECONDS
    while True:
        has_ended = (folder / "exited").exists() or not is_locked(folder / "keeper.lock")
        output = (folder / "up.log").read_text(errors="replace")
        if "mailrig is ready" in output and (up := read_local_up(folder / "data")):
            certificate = folder / "data" / "tls" / "cert.pem"
            return Server(
                url=up.url,
                api_key=up.api_key,
                smtp_host=up.smtp_host,
                smtp_port=up.smtp_port,
                smtp_certificate=certificate if certificate.exists() else None,
                imap_port=up.imap_port,
                pop3_port=up.pop3_port,
            )
        if has_ended or time.monotonic() > deadline:
            problem = "stopped" if has_ended else f"was not ready within {_START_SECONDS} s"
            raise MailrigError(f"The embedded mailrig {problem}. It said:\n{output[-4000:] or 'nothing'}")
        time.sleep(0.05)


def stop(folder: Path) -> None:
    (folder / "stop").touch()
    deadline = time.monotonic() + _STOP_SECONDS
    while is_locked(folder / "keeper.lock") and time.monotonic() < deadline:
        time.sleep(0.02)
    shutil.rmtree(folder, ignore_errors=True)


def _mailrig() -> tuple[list[str], set[str]]:
    """The command, and the variables that it must not get."""
    if find_spec("mailrig_cli"):
        return [sys.executable, "-P", "-m", "mailrig_cli"], _NOT_INHERITED
    if found := shutil.which("mailrig"):
        # It has an environment of its own, where the project's packages would replace those that it needs.
        return [found], _NOT_INHERITED | {"PYTHONPATH", "PYTHONHOME"}
    raise MailrigError(_NO_SERVER)


def _start_keeper_once(folder: Path, owner: int, flags: list[str], starttls: bool) -> None:
    import fcntl

    mailrig, withheld = _mailrig()
    keeper = [sys.executable, "-I", str(Path(__file__).with_name("_keeper.py")), str(folder), str(owner)]
    folder.mkdir(mode=0o700, exist_ok=True)
    with (folder / "start.lock").open("a") as starting:
        fcntl.flock(starting, fcntl.LOCK_EX)
        if (folder / "up.log").exists():
            return
        # Settings are read in any letter case.
        inherited = {name: value for name, value in os.environ.items() if name.upper() not in withheld}
        if starttls:
            inherited["MAILRIG_SMTP_TLS_SELF_SIGNED"] = "true"
        with (folder / "up.log").open("ab") as log, (folder / "keeper.lock").open("a") as alive:
            fcntl.flock(alive, fcntl.LOCK_EX)
            subprocess.run(
                [*keeper, *mailrig, "up", f"--data-dir={folder / 'data'}", *flags],
                env=_DEFAULTS | inherited,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[alive.fileno()],
                # Out of the reach of Ctrl-C, and of a signal to pytest's whole group.
                start_new_session=True,
            )
