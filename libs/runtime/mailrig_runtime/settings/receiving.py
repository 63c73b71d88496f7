from pydantic import FilePath

from mailrig_runtime.settings.kinds import DnsServer, Networks
from mailrig_runtime.settings.section import Section


class Receiving(Section):
    """Receiving"""

    smtp_tls_cert: FilePath | None = None
    """A PEM certificate chain. With one, SMTP, IMAP and POP3 offer STARTTLS."""
    smtp_tls_key: FilePath | None = None
    """The certificate's PEM key, unless it is in the same file."""
    smtp_tls_self_signed: bool = False
    """Offers STARTTLS with a self-signed certificate. `up` keeps it in its data folder."""
    dns_server: DnsServer | None = None
    """`host:port` for all mail DNS. The system's if unset."""
    trusted_upstreams: Networks = ()
    """Addresses or networks, separated by commas, whose `Authentication-Results` headers are believed."""
