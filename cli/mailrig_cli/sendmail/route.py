"""Which SMTP server gets the mail, and under which login."""

import os
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import mailrig
from mailrig._locating import _data_folder, read_local_up
from mailrig_cli.sendmail.failures import Failure, Status
from mailrig_cli.sendmail.flags import Flags

_USUAL_PORT = 1025
# With any ordinary user name, the key of the org that has the catch-all logs in, and any other is refused.
ANY_USER = "apikey"


@dataclass(frozen=True)
class Route:
    host: str
    port: int
    user: str = ANY_USER
    api_key: str | None = field(default=None, repr=False)


def find_route(flags: Flags) -> Route:
    url_set, key_set = os.environ.get("MAILRIG_URL"), os.environ.get("MAILRIG_API_KEY")
    if flags.data_dir and url_set and not flags.url:
        # As for the other commands: that pair is for some other instance.
        url_set = key_set = None
    url, api_key = flags.url or url_set, (flags.api_key or key_set or "").strip() or None
    given = None if flags.server is None else _host_and_port(flags.server)
    local = None if given and not flags.data_dir else read_local_up(_data_folder(flags.data_dir))
    if flags.data_dir and not local and not url:
        raise Failure(Status.TEMPFAIL, f"No mailrig is running in {flags.data_dir}, or you cannot read that.")
    if local and (not url or url.rstrip("/").replace("//localhost:", "//127.0.0.1:") == local.url):
        if api_key in (None, local.api_key):
            return Route(*(given or (local.smtp_host, local.smtp_port)), ANY_USER, api_key)
        url, given = local.url, given or (local.smtp_host, local.smtp_port)
    if url and api_key:
        return _ask_the_instance(url, api_key, given)
    return Route(*(given or _usual_place(url)), ANY_USER, api_key)


def _ask_the_instance(url: str, api_key: str, given: tuple[str, int] | None) -> Route:
    """A login needs a mailbox of the key's org."""
    try:
        with mailrig.Client(url, api_key) as client:
            if not given:
                smtp = client.instance().smtp
                given = smtp.host, smtp.port
            return Route(*given, client.mailbox().id, api_key)
    except mailrig.MailrigError as error:
        match error:
            case mailrig.ApiError(status=401 | 403):
                status = Status.NOPERM
            case mailrig.UnreachableError() | mailrig.ApiError(status=429 | 502 | 503 | 504):
                status = Status.TEMPFAIL
            case _:
                status = Status.CONFIG
        raise Failure(status, str(error)) from None


def _usual_place(url: str | None) -> tuple[str, int]:
    """For a user such as www-data, who can read neither the data folder nor a key."""
    try:
        host = urlsplit(url).hostname if url else "localhost"
        port = int(os.environ.get("MAILRIG_SMTP_PORT") or 0) or _USUAL_PORT
        if host and 0 < port < 2**16:
            return host, port
    except ValueError:
        pass
    raise Failure(
        Status.CONFIG, "MAILRIG_URL or MAILRIG_SMTP_PORT is not valid: mend it, or pass -S HOST:PORT."
    )


def _host_and_port(text: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.netloc == text != "" and parts.port != 0:
            return parts.hostname or "localhost", parts.port or _USUAL_PORT
    except ValueError:
        pass
    raise Failure(Status.USAGE, f"-S takes a host and a port, such as localhost:1025, not {text!r}.")
