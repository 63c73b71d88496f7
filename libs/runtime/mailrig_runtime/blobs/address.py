"""What `MAILRIG_S3_URL` says: the server, the place in it, and how to log in."""

from dataclasses import dataclass, field
from typing import Literal, cast, get_args
from urllib.parse import SplitResult, parse_qs, unquote, urlsplit

from minio.helpers import check_bucket_name

from mailrig_contracts.patterns import regex
from mailrig_runtime.errors import SetupError

Role = Literal["instance", "container", "web-identity"]

_DEFAULT_REGION = "us-east-1"
_REGION = regex(r"[A-Za-z0-9]([\w-]{0,61}[A-Za-z0-9])?")
_AWS_HOST = regex(
    r"((?P<bucket>.+?)\.)??"
    r"(?P<service>(bucket\.vpce-[a-z0-9-]+\.)?s3(-fips|-accelerate|-accesspoint(-fips)?|-external-1)?"
    r"(\.dualstack)?)"
    r"([.-](?P<region>[a-z]{2,4}(-[a-z]+)+-\d+))?"
    r"(?P<domain>(\.vpce)?\.amazonaws\.(com|com\.cn|eu))"
)


@dataclass(frozen=True, slots=True)
class Address:
    scheme: str
    server: str
    """The host and the port, without the bucket's name."""
    wants_bucket_in_host: bool
    region: str
    bucket: str
    prefix: str
    """Empty, or ends in a slash."""
    role: Role | None
    keys: tuple[str, str] | None = field(repr=False)


def read_address(url: str) -> Address:
    """No complaint quotes the URL: in one that is wrongly written, any part may be the secret."""
    parts = urlsplit(url)
    if "@" in parts.path + parts.query + parts.fragment:
        raise _invalid(
            "percent-encode its keys and its path, so that / is %2F, ? is %3F, # is %23 and @ is %40"
        )
    options = {name: values[0] for name, values in parse_qs(parts.query).items()}
    host, region, path = parts.hostname or "", options.get("region"), unquote(parts.path).strip("/")
    if aws := _AWS_HOST.fullmatch(host):
        service, in_host = aws["service"], aws["region"]
        if not (region or in_host) and aws["domain"] != ".amazonaws.com":
            raise _invalid("name the bucket's region in its host")
        # These two have no regional form.
        is_global = "-accelerate" in service or "-external-1" in service
        if region and region != in_host and not is_global:
            host = f"{service}.{region}{aws['domain']}"
        else:
            host = host[aws.start("service") :]
        region = region or in_host
        path = f"{aws['bucket']}/{path}" if aws["bucket"] else path
    if region and not _REGION.fullmatch(region):
        raise _invalid("its region must be a name such as eu-west-1")
    bucket, _, prefix = path.partition("/")
    return Address(
        scheme=parts.scheme,
        server=_server(host, parts),
        wants_bucket_in_host=bool(aws) or host.endswith("aliyuncs.com"),
        region=region or _DEFAULT_REGION,
        bucket=_bucket(bucket),
        prefix=_prefix(prefix),
        role=_role(options.get("role"), parts),
        keys=_keys(parts),
    )


def _server(host: str, parts: SplitResult) -> str:
    try:
        port = parts.port
    except ValueError:
        raise _invalid("its port must be a number, and its keys must be followed by @ and a host") from None
    if not host:
        raise _invalid("it must name a host")
    name = f"[{host}]" if ":" in host else host
    return name if port in (None, 443 if parts.scheme == "https" else 80) else f"{name}:{port}"


def _bucket(name: str) -> str:
    try:
        check_bucket_name(name := name or "mailrig")
    except ValueError:
        raise _invalid("its bucket's name must be 3 to 63 letters, digits, dots and hyphens") from None
    return name


def _prefix(path: str) -> str:
    # A server or a proxy may resolve these, and so leave the prefix.
    if path and {"", ".", ".."} & set(path.split("/")):
        raise _invalid("no part of its prefix may be empty, `.` or `..`")
    return path and f"{path}/"


def _role(name: str | None, parts: SplitResult) -> Role | None:
    if name and name not in get_args(Role):
        raise _invalid(f"its role must be one of {', '.join(get_args(Role))}")
    if name and parts.username:
        raise _invalid("give it keys or a role, not both")
    return cast(Role | None, name)


def _keys(parts: SplitResult) -> tuple[str, str] | None:
    if not parts.username:
        return None
    if not parts.password:
        raise _invalid("its access key must be followed by a colon and the secret key")
    return unquote(parts.username), unquote(parts.password)


def _invalid(cure: str) -> SetupError:
    return SetupError(f"MAILRIG_S3_URL is not valid: {cure}.")
