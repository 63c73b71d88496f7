"""Which instance to talk to, and with which key."""

import json
import os
import sys
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from mailrig._errors import ConfigurationError, UnreachableError


@dataclass(frozen=True)
class Target:
    url: str
    api_key: str = field(repr=False)
    """Empty for an open instance."""
    catch_all: str | None = None
    """Known only for a local `up`."""

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified


@dataclass(frozen=True)
class LocalUp:
    url: str
    api_key: str = field(repr=False)
    catch_all: str | None
    smtp_host: str
    smtp_port: int
    imap_port: int | None = None
    pop3_port: int | None = None


def locate(url: str | None, api_key: str | None, data_dir: str | os.PathLike[str] | None) -> Target:
    """Arguments win over the environment, and that over a local `up`."""
    url_set, key_set = os.environ.get("MAILRIG_URL"), os.environ.get("MAILRIG_API_KEY")
    if data_dir and url_set and not url:
        # The caller chose the folder, and that pair is for some other instance.
        url_set = key_set = None
    url, api_key = url or url_set, api_key or key_set
    url = url and _checked_url(url)
    folder = _data_folder(data_dir)
    local = read_local_up(folder)
    if local and (not url or url.replace("//localhost:", "//127.0.0.1:") == local.url):
        # Its own URL, since `localhost` may also lead to another program on ::1.
        return Target(local.url, _checked_key(api_key or local.api_key), local.catch_all)
    if not url:
        raise UnreachableError(
            f"No mailrig is running in {folder}: start `mailrig up`, or set MAILRIG_URL and MAILRIG_API_KEY."
        )
    if api_key:
        return Target(url, _checked_key(api_key))
    if not _is_open(keyless := Target(url, "")):
        raise ConfigurationError(f"There is no API key for {url}: pass one, or set MAILRIG_API_KEY.")
    return keyless


def _is_open(target: Target) -> bool:
    """Asked at once, so that a missing key is an error where the client is made."""
    import httpx

    try:
        reply = httpx.get(f"{target.url}/api/instance", timeout=5, trust_env=not target.is_loopback)
        answer = dict(reply.json())
    except (httpx.HTTPError, ValueError, TypeError):
        return False
    if "MAILRIG_OPEN_HOSTS" in str(answer.get("error")):
        raise ConfigurationError(answer["error"])
    return answer.get("open") is True


def read_local_up(folder: Path) -> LocalUp | None:
    """The `up` that holds this folder, once it has a key."""
    try:
        # A killed `up` leaves its files behind, and its port to any other program.
        if not is_locked(folder / "lock"):
            return None
        running = json.loads((folder / "running.json").read_bytes())
        instance = json.loads((folder / "instance.json").read_bytes())
        if not instance["apiKey"]:
            return None
        catch_all = running["settings"].get("catch_all") or instance["catchAll"]
        return LocalUp(
            running["url"],
            instance["apiKey"],
            catch_all,
            running["smtpHost"],
            running["smtpPort"],
            imap_port=running["settings"].get("imap_port"),
            pop3_port=running["settings"].get("pop3_port"),
        )
    except (OSError, ValueError, LookupError, TypeError):
        return None


def is_locked(file: Path) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with file.open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _data_folder(given: str | os.PathLike[str] | None) -> Path:
    if chosen := given or os.environ.get("MAILRIG_DATA_DIR"):
        return Path(chosen).expanduser()
    # Where platformdirs puts it for `up`.
    if (xdg := Path(os.environ.get("XDG_DATA_HOME", ""))).is_absolute():
        return xdg / "mailrig"
    usual = "~/Library/Application Support" if sys.platform == "darwin" else "~/.local/share"
    # Unlike Path's, this does not raise for a user without a home, as in many a container.
    return Path(os.path.expanduser(usual), "mailrig")  # noqa: PTH111


def _checked_url(url: str) -> str:
    url = url.strip().rstrip("/")
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        (parts.hostname or "").encode("idna")
    except ValueError:
        is_valid = False
    if not is_valid or not url.isprintable() or set(url) & set("?# "):
        raise ConfigurationError("The URL of mailrig must look like http://127.0.0.1:8025.")
    return url


def _checked_key(api_key: str) -> str:
    api_key = api_key.strip()
    if not (api_key and api_key.isascii() and api_key.isprintable()):
        raise ConfigurationError("The API key has characters that no key has: copy it again.")
    return api_key
