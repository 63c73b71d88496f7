"""What the `mailrig_server` fixture gives."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Server:
    """The instance that a pytest run uses. Point the app under test at `smtp_host` and `smtp_port`."""

    url: str
    api_key: str = field(repr=False)
    smtp_host: str
    smtp_port: int
