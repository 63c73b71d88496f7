from typing import Annotated

from pydantic import DirectoryPath, Field, FilePath, PositiveFloat

from mailrig_contracts.limits import KIB, MIB
from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings.kinds import url
from mailrig_runtime.settings.section import Section


class Servers(Section):
    """Servers and storage"""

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
    """S3, as `https://KEY:SECRET@host/bucket/prefix`; [more forms](storage.md). `up` uses files if unset."""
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
    """With S3, the size of the JetStream spool. When it is full, blobs go straight to the bucket."""

    def require_store(self) -> None:
        if not (self.s3_url or self.blob_dir):
            raise SetupError(
                "MAILRIG_S3_URL is not set: set it, or set MAILRIG_BLOB_DIR to a folder that all services "
                "see. That of a `mailrig up` is `blobs` in its data folder."
            )
