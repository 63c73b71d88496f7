"""What each service needs before it can start."""

from collections.abc import Iterable

from mailrig_runtime.settings import Required

_PORTS = {"gateway": ["http", "imap", "imaps", "pop3", "pop3s"], "ingest": ["smtp", "smtps"]}
_SETTINGS: dict[str, list[Required]] = {
    "gateway": ["nats_url", "mongo_url", "s3_url", "secret_key"],
    "ingest": ["nats_url", "s3_url", "secret_key"],
    "sender": ["nats_url", "s3_url", "secret_key"],
    "webhooks": ["nats_url", "secret_key"],
    "quota": ["nats_url"],
    "cleanup": ["nats_url", "s3_url"],
}


def ports_of(services: Iterable[str]) -> list[str]:
    return [port for service in services for port in _PORTS.get(service, [])]


def settings_of(services: Iterable[str]) -> list[Required]:
    return [setting for service in services for setting in _SETTINGS[service]]
