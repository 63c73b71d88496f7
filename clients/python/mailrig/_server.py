"""What the `mailrig_server` fixture gives."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Server:
    """The instance that a pytest run uses. Point the app under test at `smtp_host` and `smtp_port`."""

    url: str
    api_key: str = field(repr=False)
    smtp_host: str
    smtp_port: int
    smtp_certificate: Path | None = None
    """The self-signed certificate of the run's own instance, for an app to trust, if it offers STARTTLS."""
    imap_port: int | None = None
    pop3_port: int | None = None
    """Both are None unless they are switched on, as by `--mailrig-imap` and `--mailrig-pop3`."""
