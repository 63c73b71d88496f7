from typing import Literal

from mailrig_runtime.settings.kinds import Port, Words
from mailrig_runtime.settings.section import Section


class Listening(Section):
    """Listening"""

    host: str = "127.0.0.1"
    """The address that every port listens on. `127.0.0.1` and `0.0.0.0` include `::1`."""
    http_port: Port = 8025
    """The gateway's port."""
    smtp_port: Port = 1025
    """The SMTP port."""
    smtps_port: Port | None = None
    """A port for SMTP inside TLS. It needs a certificate."""
    imap_port: Port | None = None
    """A port for IMAP, on the gateway. With SMTP's certificate it offers STARTTLS."""
    imaps_port: Port | None = None
    """A port for IMAP inside TLS. It needs SMTP's certificate."""
    pop3_port: Port | None = None
    """A port for POP3, on the gateway. With SMTP's certificate it offers STLS."""
    pop3s_port: Port | None = None
    """A port for POP3 inside TLS. It needs SMTP's certificate."""
    metrics_port: Port = 9464
    """The port of Prometheus metrics. Under `run` it also serves `/health` and `/ready`."""
    open: bool = False
    """A request with no key may read and change the first org's mail, as in Mailpit."""
    open_hosts: Words = ()
    """Names that such a request may use for the gateway, beside loopback ones, separated by commas."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe level that is logged."""
