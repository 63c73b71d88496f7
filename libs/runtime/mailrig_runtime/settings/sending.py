from pydantic import Field, PositiveFloat

from mailrig_runtime.settings.kinds import Domain, Pauses, Port, RelayUrl
from mailrig_runtime.settings.section import Section


class Sending(Section):
    """Sending"""

    relay_url: RelayUrl | None = Field(None, repr=False)
    """The way out through a smart host: `smtp[s]://user:password@host:port`."""
    direct_delivery: bool = False
    """The way out to each recipient's MX. A relay wins over it."""
    hostname: Domain | None = None
    """The name that mailrig gives in EHLO and asks for in DNS records. The mail domain if unset."""
    mx_port: Port = 25
    """The port on which an MX is dialled."""
    mx_allow_private: bool = False
    """Also delivers to an MX on a private or loopback address."""
    # RFC 5321 section 4.5.3.2 asks for five minutes, and for ten at the end of a message.
    send_timeout: PositiveFloat = 300
    """Seconds to wait for another mail server's reply; five times that for the one that ends a message."""
    # RFC 5321 section 4.5.4.1 asks for four to five days. `compact_after` must stay longer than that.
    send_retries: Pauses = (60, 300, 900, 1800, 3600, 7200, 14400, *[28800] * 14)
    """Seconds between the attempts at a delivery, separated by commas. The default spans five days."""
