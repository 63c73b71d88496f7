"""What `mailrig up` prints once it is ready."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from mailrig_cli.embedded.data_dir import DataFolder, Running
from mailrig_contracts import ids
from mailrig_core.keys.passes import Passes
from mailrig_runtime.settings import Settings


def banner(folder: DataFolder, running: Running) -> str:
    # Not the environment's, since it may be another process that runs.
    settings = Settings.model_construct(**running.settings)
    instance, process = folder.instance(), folder.process()
    is_detached = bool(process and process.is_detached)
    catch_all = settings.catch_all or instance.catch_all
    key = str(instance.api_key)
    if settings.api_key not in (None, key):
        key += "  (MAILRIG_API_KEY is revoked, or another org's)"
    rows = {
        "URL": running.url,
        "Sign in": sign_in_link(folder, running),
        "SMTP": f"{running.smtp_host}:{running.smtp_port}",
        "SMTPS": running.smtps_port and f"{running.smtp_host}:{running.smtps_port}",
        **_for_mail_programs(running, settings),
        "Listening": _exposure(settings.host),
        "Open": settings.open and "ON: whoever reaches the URL can read and delete mail, with no key",
        "TLS cert": running.settings.get("smtp_tls_cert"),
        "API key": key,
        "Catch-all": f"{catch_all}  (gets mail for any address that names no mailbox)",
        "Outbound": _outbound(settings),
        "Metrics": running.metrics_url,
        "Data": str(folder.path),
        "Log": is_detached and str(folder.up_log),
    }
    stopper = f"`{folder.command('down')}`" if is_detached else "Ctrl-C"
    wait = f"{running.url}/api/messages?mailbox={catch_all}&wait=60&include=content"
    return "\n".join(
        [
            f"mailrig is ready. {stopper} stops it.",
            "",
            *(f"  {name:<10} {value}" for name, value in rows.items() if value),
            "",
            f"Point an app at SMTP port {running.smtp_port}, and wait for its mail:",
            "",
            f"  curl '{wait}'" if settings.open else f"  curl -H 'X-API-Key: {instance.api_key}' '{wait}'",
            "",
        ]
    )


def sign_in_link(folder: DataFolder, running: Running) -> str:
    passes = Passes(running.settings["secret_key"], "sign-in-link")
    token = passes.issue(ids.key_digest(str(folder.instance().api_key)))
    return f"{running.settings.get('public_url', running.url).rstrip('/')}/login?token={token}"


def _for_mail_programs(running: Running, settings: Settings) -> dict[str, str]:
    login = f"user: catch-all, a mailbox or an address; password: {'any' if settings.open else 'the API key'}"
    ports = {name: getattr(settings, f"{name}_port") for name in ("imap", "imaps", "pop3", "pop3s")}
    return {name.upper(): f"{running.smtp_host}:{port}  ({login})" for name, port in ports.items() if port}


def _exposure(host: str) -> str | None:
    try:
        address = ip_address(host)
    except ValueError:
        return None if host == "localhost" else f"on {host}"
    if address.is_loopback:
        return None
    where = f"every interface ({host})" if address.is_unspecified else host
    return f"on {where}: other machines can reach it, and SMTP needs no login"


def _outbound(settings: Settings) -> str:
    if settings.relay_url:
        return f"ON: mail leaves through the relay {urlsplit(settings.relay_url).hostname}"
    if settings.direct_delivery:
        return "ON: mail leaves for each recipient's own server"
    return "off: no mail leaves this machine (see MAILRIG_RELAY_URL)"
