"""The certificate of the mail ports. By default none: clients that upgrade on offer would reject it."""

import ssl
import tempfile
from pathlib import Path

from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings import Settings


def server_context(settings: Settings) -> ssl.SSLContext | None:
    if settings.smtp_tls_cert:
        return _load(settings.smtp_tls_cert, settings.smtp_tls_key)
    if not settings.smtp_tls_self_signed:
        return None
    from mailrig_runtime.process.certificates import ensure_self_signed

    with tempfile.TemporaryDirectory() as folder:
        return _load(*ensure_self_signed(Path(folder), settings.domain))


def _load(certificate: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # Without a password, OpenSSL would ask for one on the terminal.
        context.load_cert_chain(certificate, key, password="")
    except OSError:
        raise SetupError(
            "Cannot load MAILRIG_SMTP_TLS_CERT: give a PEM certificate, and its key, "
            "not encrypted, in the same file or in MAILRIG_SMTP_TLS_KEY."
        ) from None
    return context
