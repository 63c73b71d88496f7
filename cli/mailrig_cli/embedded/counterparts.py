"""Mailpit's and MailHog's options, and what takes their place here. `up` and the docs both read this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase


@dataclass(frozen=True, slots=True)
class Option:
    flags: str
    variables: str
    """Both are separated by spaces, and may end in `*`."""
    here: str
    """Empty where nothing takes its place."""


_NOT_NEEDED = "Not needed"
_RELAY = "`MAILRIG_RELAY_URL`, as `smtp://user:password@host:587`"
_KEYS = "An API key as the password; choose it with `MAILRIG_API_KEY`. For no password, `--open`"
MAILPIT = (
    Option(
        "--listen", "MP_UI_BIND_ADDR", "`--host` and `--http-port`, or `MAILRIG_HOST` and `MAILRIG_HTTP_PORT`"
    ),
    Option(
        "--smtp", "MP_SMTP_BIND_ADDR", "`--host` and `--smtp-port`, or `MAILRIG_HOST` and `MAILRIG_SMTP_PORT`"
    ),
    Option("--database", "MP_DATABASE MP_DATA_FILE", "`--data-dir` or `MAILRIG_DATA_DIR`, which is a folder"),
    Option("--max", "MP_MAX_MESSAGES", "`MAILRIG_MAX_MESSAGES`, for each mailbox"),
    Option("--max-age", "MP_MAX_AGE", "`MAILRIG_RETENTION`, such as `3 days`"),
    Option("--max-message-size", "MP_MAX_MESSAGE_SIZE", "`MAILRIG_MAX_MESSAGE_BYTES`, in bytes"),
    Option("--smtp-max-recipients", "MP_SMTP_MAX_RECIPIENTS", "`MAILRIG_MAX_RECIPIENTS`"),
    Option("--ui-auth-file --send-api-auth-*", "MP_UI_AUTH* MP_SEND_API_AUTH*", _KEYS),
    Option("--smtp-auth-*", "MP_SMTP_AUTH*", f"{_NOT_NEEDED}: any login is taken, with or without TLS"),
    Option(
        "--smtp-tls-cert --smtp-tls-key",
        "MP_SMTP_TLS_CERT MP_SMTP_TLS_KEY",
        "`MAILRIG_SMTP_TLS_CERT` and `MAILRIG_SMTP_TLS_KEY`, or `MAILRIG_SMTP_TLS_SELF_SIGNED=true`",
    ),
    Option(
        "--smtp-require-tls", "MP_SMTP_REQUIRE_TLS", "`--smtps-port` or `MAILRIG_SMTPS_PORT`, a second port"
    ),
    Option("--pop3", "MP_POP3_BIND_ADDR", "`--pop3-port` or `MAILRIG_POP3_PORT`"),
    Option("--pop3-auth-file", "MP_POP3_AUTH*", f"The user is `catch-all`. {_KEYS}"),
    Option(
        "--pop3-tls-*", "MP_POP3_TLS_*", "`--pop3s-port` or `MAILRIG_POP3S_PORT`, with SMTP's certificate"
    ),
    Option("--smtp-relay-all --smtp-relay-matching", "MP_SMTP_RELAY_ALL MP_SMTP_RELAY_MATCHING", ""),
    Option("--smtp-relay-config", "MP_SMTP_RELAY_*", _RELAY),
    Option("--enable-chaos", "MP_ENABLE_CHAOS", f"{_NOT_NEEDED}: `/api/v1/chaos` is always there"),
    Option("--chaos-triggers", "MP_CHAOS_TRIGGERS", "`PUT /api/v1/chaos`"),
    Option("--enable-spamassassin", "MP_ENABLE_SPAMASSASSIN", "`MAILRIG_SPAMD_URL`, as `tcp://host:783`"),
    Option(
        "--allow-internal-http-requests",
        "MP_ALLOW_INTERNAL_HTTP_REQUESTS",
        "`MAILRIG_LINK_CHECK_ALLOW_PRIVATE`",
    ),
    Option("--webhook-*", "MP_WEBHOOK_*", "`POST /api/callbacks`. Its webhooks have a body of their own"),
    Option(
        "--enable-prometheus", "MP_ENABLE_PROMETHEUS", "`--metrics-port` or `MAILRIG_METRICS_PORT`; always on"
    ),
    Option("--quiet --verbose", "MP_QUIET MP_VERBOSE", "`MAILRIG_LOG_LEVEL`"),
    Option("--log-file", "MP_LOG_FILE", "`--detach`, which logs to the data folder"),
    Option("--tenant-id", "MP_TENANT_ID", "A mailbox for each tenant, or an org: `mailrig org create`"),
    Option(
        "--disable-version-check --smtp-disable-rdns --block-remote-css-and-fonts",
        "MP_DISABLE_VERSION_CHECK MP_SMTP_DISABLE_RDNS MP_BLOCK_REMOTE_CSS_AND_FONTS",
        f"{_NOT_NEEDED}: that is the default",
    ),
    Option(
        "--disable-wal --disable-auto-vacuum --compression --disable-http-compression",
        "MP_DISABLE_WAL MP_DISABLE_AUTO_VACUUM MP_COMPRESSION MP_DISABLE_HTTP_COMPRESSION",
        _NOT_NEEDED,
    ),
    Option("--ui-tls-*", "MP_UI_TLS_*", "A proxy in front, with `MAILRIG_PUBLIC_URL`"),
    Option("--webroot --api-cors", "MP_WEBROOT MP_API_CORS", ""),
    Option("--smtp-forward-config", "MP_SMTP_FORWARD_*", ""),
    Option(
        "--smtp-require-starttls --smtp-strict-rfc-headers",
        "MP_SMTP_REQUIRE_STARTTLS MP_SMTP_STRICT_RFC_HEADERS",
        "",
    ),
    Option(
        "--smtp-allowed-recipients --smtp-ignore-rejected-recipients",
        "MP_SMTP_ALLOWED_RECIPIENTS MP_SMTP_IGNORE_REJECTED_RECIPIENTS",
        "",
    ),
    Option("--tag --tags-*", "MP_TAG MP_TAGS_*", ""),
    Option("--use-message-dates --ignore-duplicate-ids", "MP_USE_MESSAGE_DATES MP_IGNORE_DUPLICATE_IDS", ""),
    Option(
        "--label --hide-delete-all-button --allow-untrusted-tls",
        "MP_LABEL MP_HIDE_DELETE_ALL_BUTTON MP_ALLOW_UNTRUSTED_TLS",
        "",
    ),
)
MAILHOG = (
    Option("-api-bind-addr -ui-bind-addr", "MH_API_BIND_ADDR MH_UI_BIND_ADDR", MAILPIT[0].here),
    Option("-smtp-bind-addr", "MH_SMTP_BIND_ADDR", MAILPIT[1].here),
    Option("-storage -maildir-path -mongo-*", "MH_STORAGE MH_MAILDIR_PATH MH_MONGO_*", MAILPIT[2].here),
    Option("-hostname", "MH_HOSTNAME", "`MAILRIG_HOSTNAME`"),
    Option("-auth-file", "MH_AUTH_FILE", _KEYS),
    Option("-outgoing-smtp", "MH_OUTGOING_SMTP", _RELAY),
    Option("-invite-jim -jim-*", "MH_INVITE_JIM", "`PUT /api/v1/chaos`, or a mailbox's faults"),
    Option("-cors-origin -ui-web-path -api-host", "MH_CORS_ORIGIN MH_UI_WEB_PATH MH_API_HOST", ""),
)


def about_variables(environment: Mapping[str, str]) -> Iterator[str]:
    """A line for each of their variables that is set. It never shows a value, which may be a password."""
    for name in sorted(name for name, value in environment.items() if value):
        if advice := _advice(name, "variables"):
            yield advice


def about_flag(argument: str) -> str | None:
    return _advice(argument.partition("=")[0], "flags")


def _advice(name: str, kind: str) -> str | None:
    for tool, options in (("Mailpit", MAILPIT), ("MailHog", MAILHOG)):
        for option in options:
            if any(fnmatchcase(name, each) for each in getattr(option, kind).split()):
                here = f"Here: {option.here.replace('`', '')}." if option.here else "It has no counterpart."
                return f"{name} is {tool}'s, and mailrig does not read it. {here}"
    return None
