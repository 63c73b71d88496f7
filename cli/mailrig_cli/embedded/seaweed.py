"""SeaweedFS, the S3 server in which data folders of format 1 hold their mail."""

import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from mailrig_cli.embedded import binaries
from mailrig_cli.embedded.servers import Servers

_WEED_PARTS = ("s3", "master", "filer", "volume", "admin")
_GRPC_OFFSET = 10_000
_WEED_KEYS = ("SIGNING_KEY", "SIGNING_READ_KEY", "FILER_SIGNING_KEY", "FILER_SIGNING_READ_KEY")


def start_s3(servers: Servers) -> str:
    data = servers.folder.subfolder("s3")
    # It saves its options and names a folder after its port. Both would be stale by now.
    (data / "mini.options").unlink(missing_ok=True)
    for stale in data.glob("m[0-9]*"):
        shutil.rmtree(stale, ignore_errors=True)
    ports = {}
    for part in _WEED_PARTS:
        ports[f"{part}.port"], ports[f"{part}.port.grpc"] = _reserve_port_pair(servers)
    servers.leftovers.paths += [
        Path(f"/tmp/seaweedfs-{part}-grpc-{ports[f'{part}.port.grpc']}.sock") for part in _WEED_PARTS
    ]
    arguments = [
        f"-logdir={servers.scratch}",
        "mini",
        f"-dir={data}",
        # Its defaults listen on every interface and send telemetry.
        "-ip=127.0.0.1",
        "-ip.bind=127.0.0.1",
        "-master.telemetry=false",
        "-admin.ui=false",
        "-webdav=false",
        "-s3.iam=false",
        "-s3.port.iceberg=0",
        "-s3.port.lance=0",
        f"-s3.localSocket={servers.scratch / 's3.sock'}",
        f"-filer.localSocket={servers.scratch / 'filer.sock'}",
        "-master.volumeSizeLimitMB=128",
        "-volume.preStopSeconds=0",
        "-bucket=mailrig",
        *(f"-{name}={port}" for name, port in ports.items()),
    ]
    access, secret = secrets.token_hex(10), secrets.token_hex(20)
    environment = {
        "AWS_ACCESS_KEY_ID": access,
        "AWS_SECRET_ACCESS_KEY": secret,
        "HOME": str(servers.scratch),
    }
    # Without these keys, its filer and volume ports serve every object to anyone.
    environment |= {f"WEED_JWT_{name}": secrets.token_hex(20) for name in _WEED_KEYS}
    servers.launch("s3", binaries.S3, arguments, environment)
    return f"http://{access}:{secret}@127.0.0.1:{ports['s3.port']}/mailrig"


def _reserve_port_pair(servers: Servers) -> tuple[int, int]:
    """Parts of SeaweedFS dial each other's gRPC port at this offset, whatever they were told."""
    while True:
        port = servers.reserve_port()
        other = port + _GRPC_OFFSET if port + _GRPC_OFFSET < 2**16 else port - _GRPC_OFFSET
        with suppress(OSError):
            servers.reserve_port(other)
            return min(port, other), max(port, other)
