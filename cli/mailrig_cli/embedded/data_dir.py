"""The data folder of `mailrig up`.

nats/  mongo/  logs/        the servers' data and logs
blobs/                      each email and staged attachment as a file, unless they are in S3
tls/                        the self-signed certificate, if one was asked for
instance.json               the first org, its key, the catch-all, the secret keys, and where the mail is
running.json                how to reach the `up` that is running
process.json                which process that `up` is, and whether it is ready
children.json               what that `up` must clear away, or the next one if it is killed
"""

import fcntl
import json
import os
import secrets
import shlex
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

import platformdirs
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from mailrig_contracts import ids
from mailrig_runtime.errors import SetupError

if TYPE_CHECKING:
    from mailrig_runtime.settings import Settings

FORMAT = 2


class Stored(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True, serialize_by_alias=True)


def new_secret_key() -> str:
    return secrets.token_urlsafe(32)


class Instance(Stored):
    format: int = FORMAT
    secret_key: str = Field(default_factory=new_secret_key)
    old_secret_keys: tuple[str, ...] = ()
    organization_id: str = Field(default_factory=ids.new_org_id)
    api_key: str | None = None
    catch_all: str | None = None
    store: str | None = None
    """Where the mail is. None in format 1, and until a store is first used."""
    has_old_copies: bool = False
    """The mail has moved, and is still to be removed from SeaweedFS and the spool."""

    def apart_from_its_store(self) -> "Instance":
        """What a backup carries over to another folder."""
        return self.model_copy(update={"format": FORMAT, "store": None, "has_old_copies": False})


class Running(Stored):
    url: str
    smtp_host: str
    smtp_port: int
    smtps_port: int | None = None
    metrics_url: str
    settings: dict[str, Any]


class UpProcess(Stored):
    pid: int
    is_ready: bool = False
    is_detached: bool = False


S = TypeVar("S", bound=Stored)


class DataFolder:
    def __init__(self, path: Path | None) -> None:
        self.path = (path or platformdirs.user_data_path("mailrig")).expanduser().resolve()

    @property
    def has_data(self) -> bool:
        return (self.path / "instance.json").exists()

    @property
    def up_log(self) -> Path:
        """Where a detached `up` writes its output."""
        return self.path / "logs" / "up.log"

    def command(self, words: str) -> str:
        """What a user types to run that command on this folder."""
        is_usual = (
            self.path == DataFolder(Path(given) if (given := os.getenv("MAILRIG_DATA_DIR")) else None).path
        )
        return f"mailrig {words}" if is_usual else f"mailrig {words} --data-dir {shlex.quote(str(self.path))}"

    def subfolder(self, name: str) -> Path:
        (self.path / name).mkdir(mode=0o700, exist_ok=True)
        return self.path / name

    def open_lock(self, name: str) -> TextIO:
        """Makes the folder too, if need be."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            return (self.path / name).open("a")
        except OSError as error:
            problem = "it is a file" if self.path.is_file() else str(error.strerror).lower()
            raise SetupError(f"Cannot use {self.path} ({problem}): pass another --data-dir.") from None

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Holds the folder. The kernel drops the lock with the process, so a killed one leaves none."""
        with self.open_lock("lock") as lock:
            # A moment's patience, for a command that is only checking whether the folder is held.
            deadline = time.monotonic() + 0.3
            while not _try_lock(lock.fileno(), fcntl.LOCK_EX):
                if time.monotonic() > deadline:
                    raise SetupError(
                        f"Another mailrig is using {self.path}: stop it, or pass another --data-dir."
                    )
                time.sleep(0.02)
            self._forget_the_run()
            try:
                self.instance()
                yield
            finally:
                self._forget_the_run()

    def _forget_the_run(self) -> None:
        for name in ("process.json", "running.json"):
            (self.path / name).unlink(missing_ok=True)

    @contextmanager
    def editing(self) -> Iterator[None]:
        """Lets one process at a time read and rewrite `instance.json`."""
        with (self.path / "instance.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def instance(self) -> Instance:
        instance = self.read("instance.json", Instance)
        if instance is None:
            instance = Instance()
            self.write("instance.json", instance)
        if instance.format > FORMAT:
            raise SetupError(
                f"{self.path} was written by a newer mailrig: upgrade, or pass another --data-dir."
            )
        return instance

    def secret_keys(self, settings: "Settings") -> dict[str, str]:
        """As settings. The folder's own keys count only while MAILRIG_SECRET_KEY is unset."""
        key, old_keys = settings.secret_key, settings.old_secret_keys
        if not key:
            kept = self.instance()
            key, old_keys = kept.secret_key, (*old_keys, *kept.old_secret_keys)
        return {"secret_key": key} | ({"old_secret_keys": json.dumps(old_keys)} if old_keys else {})

    def is_held(self) -> bool:
        try:
            with (self.path / "lock").open() as lock:
                return not _try_lock(lock.fileno(), fcntl.LOCK_SH)
        except OSError:
            return False

    def running(self) -> Running | None:
        """The `up` that holds this folder, if there is one."""
        return self.read("running.json", Running) if self.is_held() else None

    def process(self) -> UpProcess | None:
        """That of the `up` that holds this folder. It is known from its start, long before its ports."""
        return self.read("process.json", UpProcess) if self.is_held() else None

    def read(self, name: str, kind: type[S]) -> S | None:
        try:
            return kind.model_validate_json((self.path / name).read_bytes())
        except FileNotFoundError:
            return None
        except (ValidationError, OSError):
            raise SetupError(
                f"Cannot read {self.path / name}: restore it, or pass another --data-dir."
            ) from None

    def write(self, name: str, content: Stored) -> None:
        """Replaces the file whole, readable by its owner alone."""
        draft = self.path / f"{name}.new"
        try:
            with open(draft, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(content.model_dump_json(indent=2) + "\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path / name)
        except OSError as error:
            problem = str(error.strerror).lower()
            raise SetupError(f"Cannot write in {self.path} ({problem}): pass another --data-dir.") from None


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
