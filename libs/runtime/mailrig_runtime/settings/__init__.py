"""Every setting. Each is read from the environment as `MAILRIG_<NAME>`."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import (
    DirectoryPath,
    Field,
    FilePath,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from mailrig_contracts.ids import MailboxId
from mailrig_contracts.limits import KIB, MIB, StructureLimits
from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings.kinds import (
    ApiKey,
    DnsServer,
    Domain,
    Duration,
    Networks,
    Pauses,
    Port,
    RelayUrl,
    Share,
    Words,
    url,
)

Required = Literal["nats_url", "mongo_url", "s3_url", "secret_key"]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="MAILRIG_",
        env_ignore_empty=True,
        frozen=True,
        use_attribute_docstrings=True,
    )

    domain: Domain = "mailrig.test"
    """The mail domain."""
    api_key: ApiKey | None = Field(None, repr=False)
    """For `up`, a key to give the first org. Generated if unset."""
    secret_key: Annotated[str, Field(min_length=16)] | None = Field(None, repr=False)
    """Signs links and encrypts stored secrets; the same on every replica. `up` generates and keeps one."""
    public_url: Annotated[str, url("http", "https")] | None = None
    """The base of the links that the gateway hands out. The request's own if unset."""
    catch_all: MailboxId | None = None
    """The mailbox for SMTP mail to any address that names no mailbox. `up` sets its own."""
    environment: str = "production"
    """The `environment` that `/health` reports."""

    host: str = "127.0.0.1"
    """The address that HTTP, SMTP and metrics listen on. `127.0.0.1` and `0.0.0.0` include `::1`."""
    http_port: Port = 8025
    """The gateway's port."""
    smtp_port: Port = 1025
    """The SMTP port."""
    smtps_port: Port | None = None
    """A port for SMTP inside TLS. It needs a certificate."""
    metrics_port: Port = 9464
    """The port of Prometheus metrics. Under `run` it also serves `/health` and `/ready`."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe level that is logged."""

    smtp_tls_cert: FilePath | None = None
    """A PEM certificate chain. With one, SMTP offers STARTTLS."""
    smtp_tls_key: FilePath | None = None
    """The certificate's PEM key, unless it is in the same file."""
    smtp_tls_self_signed: bool = False
    """Offers STARTTLS with a self-signed certificate. `up` keeps it in its data folder."""
    dns_server: DnsServer | None = None
    """`host:port` for all mail DNS. The system's if unset."""
    trusted_upstreams: Networks = ()
    """Addresses or networks, separated by commas, whose `Authentication-Results` headers are believed."""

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
    send_timeout: PositiveFloat = 60
    """Seconds to wait for another mail server's reply; five times that for the one that ends a message."""
    send_retries: Pauses = (60, 300, 900, 1800, 3600, 7200, 14400, 28800, 28800)
    """Seconds between the attempts at a delivery, separated by commas."""

    webhook_retries: Pauses = (5, 60, 300, 1800, 7200, 18000, 28800, 28800)
    """Seconds between the attempts at a webhook, separated by commas. Each varies by up to a fifth."""
    webhook_timeout: PositiveFloat = 10
    """Seconds that a callback has to answer."""
    webhook_disable_after: Duration = "3 days"
    """A callback that has done nothing but fail for this long is disabled."""
    webhook_allow_private: bool = False
    """Also accepts callback URLs that are http, or on a private or loopback address."""

    trial_daily_sends: PositiveInt = 50
    """Outside recipients a day on a trial."""
    trial_total_sends: PositiveInt = 250
    """Outside recipients in a whole trial."""
    paid_daily_sends: PositiveInt = 500
    """Outside recipients a day for each unit of the paid plan."""
    paid_monthly_sends: PositiveInt = 15_000
    """Outside recipients a month for each unit of the paid plan."""
    checkout_url: Annotated[str, url("http", "https")] | None = None
    """The `checkoutUrl` of a 402 or a trial's 429. The usage page if unset."""
    reputation_min_sends: PositiveInt = 50
    """Outside recipients in a month before an org's reputation is judged."""
    warn_bounce_rate: Share = 0.05
    """The share of hard bounces that earns a warning."""
    warn_complaint_rate: Share = 0.001
    """The share of complaints that earns a warning."""
    suspend_bounce_rate: Share = 0.1
    """The share of hard bounces that suspends an org."""
    suspend_complaint_rate: Share = 0.005
    """The share of complaints that suspends an org."""
    suspend_min_complaints: PositiveInt = 3
    """Fewer complaints than this suspend nobody."""

    trap_addresses: Words = ()
    """Addresses or `@domain`s, separated by commas. A send to one is refused, and listed as a block."""
    price_per_thousand: Annotated[float, Field(ge=0)] = 0
    """What a thousand messages cost, for the `cost` of `/mail/stats`. Nobody is billed."""
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] = "USD"
    """The currency of that price."""
    v1_requests_per_minute: PositiveInt = 100
    """An org's requests to `/v1` in a minute."""
    v1_requests_per_hour: PositiveInt = 1000
    """An org's requests to `/v1` in an hour."""
    v1_requests_per_day: PositiveInt = 10_000
    """An org's requests to `/v1` in a day."""
    livequery_seconds: PositiveFloat = 60
    """How long a `livequery` holds before its 307."""
    spamd_url: Annotated[str, url("tcp")] | None = None
    """SpamAssassin's daemon, as `tcp://host:port`, for spam reports."""

    cleanup_sleep_duration: Duration = "30 minutes"
    """The grace period of a cleanup that names none."""
    retention: Duration | None = None
    """The age at which mail is erased. Never if unset."""
    attachment_lifetime: Duration = "1 day"
    """How long a staged attachment is kept."""
    orphan_lifetime: Duration = "6 hours"
    """A blob that no event names is deleted at this age. Also how often such blobs are looked for."""

    nats_url: Annotated[str, url("nats", "tls")] | None = Field(None, repr=False)
    """NATS with JetStream; several URLs are separated by commas. `up` embeds one if unset."""
    nats_ca_file: FilePath | None = None
    """The authority of NATS's certificate, in PEM. The system's if unset."""
    nats_cert_file: FilePath | None = None
    """A client certificate for NATS and its key, in one PEM file."""
    nats_creds_file: FilePath | None = None
    """A NATS credentials file. A user and password, or a token, go in the URL instead."""
    stream_replicas: Annotated[int, Field(ge=1, le=5)] | None = None
    """Copies of each stream. If unset, a new stream gets three on a cluster, and otherwise one."""
    mongo_url: Annotated[str, url("mongodb", "mongodb+srv")] | None = Field(None, repr=False)
    """MongoDB. The database is the URL's, or `mailrig`. `up` embeds one if unset."""
    s3_url: Annotated[str, url("http", "https")] | None = Field(None, repr=False)
    """S3, as `http[s]://ACCESS_KEY:SECRET_KEY@host:port/bucket?region=R`. `up` uses files if unset."""
    s3_ca_file: FilePath | None = None
    """The authority of S3's certificate, in PEM. The public ones if unset."""
    s3_flush_dir: DirectoryPath | None = None
    """A local S3 server's data folder, whose disk is flushed after each put."""
    blob_dir: DirectoryPath | None = None
    """Without S3, a folder that holds each email as a file. All services must see it. `up` sets its own."""
    blob_fsync: bool = False
    """Flushes each such file to disk before its email is acknowledged. `up --fsync` sets it."""
    server_timeout: PositiveFloat = 10
    """Seconds that a request waits for NATS, MongoDB or S3 before it gets 451 or 503."""
    lease_seconds: PositiveFloat = 5
    """Seconds after which another replica takes over a projection whose holder has stalled."""
    spool_bytes: Annotated[int, Field(ge=KIB)] = 256 * MIB
    """The size of the JetStream spool. When it is full, blobs go straight to the bucket."""

    max_message_bytes: PositiveInt = 25 * MIB
    """A message over SMTP, an uploaded file, or the decoded parts of a JSON send."""
    max_inline_attachment_bytes: PositiveInt = MIB
    """A base64 attachment in a JSON send, decoded, must be smaller than this."""
    max_header_bytes: PositiveInt = StructureLimits().max_header_bytes
    """A message's header block."""
    max_mime_parts: PositiveInt = StructureLimits().max_mime_parts
    """MIME parts in a message."""
    max_mime_depth: PositiveInt = StructureLimits().max_mime_depth
    """Nesting of MIME parts."""
    max_html_depth: PositiveInt = StructureLimits().max_html_depth
    """Nesting of HTML elements."""
    max_recipients: PositiveInt = 1000
    """Recipients of a message."""
    max_wait_seconds: PositiveInt = 300
    """The longest `wait`."""
    max_keys: PositiveInt = 100
    """Working API keys of an org."""
    max_callbacks: PositiveInt = 20
    """Callbacks of an org."""
    max_domains: PositiveInt = 100
    """Sending domains of an org."""
    max_deny_rules: PositiveInt = 1000
    """Deny rules of a sending account."""
    max_buffered_bytes: PositiveInt = 256 * MIB
    """Incoming mail and request bodies that one replica holds at once. More gets 451 or 503."""
    max_http_requests: PositiveInt = 5000
    """Requests that one gateway replica has open, waiting ones too. More get 503."""
    max_smtp_connections: PositiveInt = 1000
    """Open SMTP connections of one ingest replica."""
    smtp_idle_seconds: PositiveFloat = 300
    """Seconds of silence after which an SMTP connection is closed."""

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if self.smtp_tls_key and not self.smtp_tls_cert:
            raise ValueError("set MAILRIG_SMTP_TLS_CERT as well as its key")
        if self.smtps_port is not None and not (self.smtp_tls_cert or self.smtp_tls_self_signed):
            raise ValueError("an SMTPS port needs MAILRIG_SMTP_TLS_CERT or MAILRIG_SMTP_TLS_SELF_SIGNED")
        return self

    @cached_property
    def structure_limits(self) -> StructureLimits:
        return StructureLimits(
            self.max_header_bytes, self.max_mime_parts, self.max_mime_depth, self.max_html_depth
        )

    def require(self, name: Required) -> str:
        value: str | None = getattr(self, name)
        if value is None:
            raise SetupError(f"{variable(name)} is not set: set it, or use `mailrig up`, which provides it.")
        return value


def variable(name: str) -> str:
    return f"MAILRIG_{name.upper()}"


def load_settings(**given: Any) -> Settings:
    """Reads the environment. Values given here win, unless they are None."""
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        name = f"{variable(str(first['loc'][0]))} is not valid" if first["loc"] else "The settings conflict"
        raise SetupError(f"{name}: {problem[0].lower()}{problem[1:]}.") from None
