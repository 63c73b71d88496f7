"""What `mailrig up` prints once it is ready."""

from urllib.parse import urlsplit

from mailrig_cli.embedded.data_dir import DataFolder, Running
from mailrig_contracts import ids
from mailrig_core.keys.passes import Passes
from mailrig_runtime.settings import Settings


def banner(settings: Settings, folder: DataFolder, running: Running) -> str:
    instance = folder.instance()
    catch_all = settings.catch_all or instance.catch_all
    key = str(instance.api_key)
    link = Passes(running.settings["secret_key"], "sign-in-link").issue(ids.key_digest(key))
    if settings.api_key not in (None, key):
        key += "  (MAILRIG_API_KEY is revoked, or another org's)"
    rows = {
        "URL": running.url,
        "Sign in": f"{(settings.public_url or running.url).rstrip('/')}/login?token={link}",
        "SMTP": f"{running.smtp_host}:{running.smtp_port}",
        "SMTPS": running.smtps_port and f"{running.smtp_host}:{running.smtps_port}",
        "TLS cert": running.settings.get("smtp_tls_cert"),
        "API key": key,
        "Catch-all": f"{catch_all}  (gets mail for any address that names no mailbox)",
        "Outbound": _outbound(settings),
        "Metrics": running.metrics_url,
        "Data": str(folder.path),
    }
    wait = f"{running.url}/api/messages?mailbox={catch_all}&wait=60&include=content"
    return "\n".join(
        [
            "mailrig is ready. Ctrl-C stops it.",
            "",
            *(f"  {name:<10} {value}" for name, value in rows.items() if value),
            "",
            f"Point an app at SMTP port {running.smtp_port}, and wait for its mail:",
            "",
            f"  curl -H 'X-API-Key: {instance.api_key}' '{wait}'",
            "",
        ]
    )


def _outbound(settings: Settings) -> str:
    if settings.relay_url:
        return f"ON: mail leaves through the relay {urlsplit(settings.relay_url).hostname}"
    if settings.direct_delivery:
        return "ON: mail leaves for each recipient's own server"
    return "off: no mail leaves this machine (see MAILRIG_RELAY_URL)"
