"""The kinds of value that settings take, each with a complaint that says what is wanted."""

import re
from contextlib import suppress
from ipaddress import ip_network
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer
from pydantic_settings import NoDecode

from mailrig_contracts import durations

_ENCODE = "percent-encode a password that has more than letters and digits"


def _domain(text: str) -> str:
    domain = text.strip().lower().removesuffix(".")
    if not re.fullmatch(r"(?!-)[a-z0-9-]{1,63}(\.(?!-)[a-z0-9-]{1,63})*", domain):
        raise ValueError("it must be a domain name in ASCII, such as mail.example.com")
    return domain


def _api_key(text: str) -> str:
    if not re.fullmatch(r"[!-~]{8,200}", text.strip()):
        raise ValueError("it must be 8 to 200 ASCII characters with no spaces")
    return text.strip()


def url(*schemes: str) -> AfterValidator:
    def check(text: str) -> str:
        try:
            parts = urlsplit(text.strip())
        except ValueError:
            # Its own complaint quotes the password.
            raise ValueError(f"it must be a URL; {_ENCODE}") from None
        if parts.scheme not in schemes or not parts.netloc:
            raise ValueError(f"it must be a URL that starts with {' or '.join(f'{s}://' for s in schemes)}")
        return text.strip()

    return AfterValidator(check)


def dns_address(text: str) -> tuple[str, int]:
    """Reads `host`, `host:port`, `[v6]:port` and a bare IPv6 address."""
    try:
        parts = urlsplit(f"//[{text}]" if text.count(":") > 1 and "[" not in text else f"//{text}")
        host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname or ""
        return str(ip_network(host).network_address), parts.port or 53
    except ValueError:
        raise ValueError("it must be an IP address with an optional port, such as 127.0.0.1:5353") from None


def _dns_server(text: str) -> str:
    dns_address(text.strip())
    return text.strip()


def _host_and_port(text: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(f"//{text.strip()}")
        if parts.hostname and parts.port and parts.netloc == text.strip() and "@" not in text:
            return text.strip()
    raise ValueError("it must be a host and a port, such as mailrig:1025")


def _duration(text: str) -> str:
    try:
        durations.to_millis(text)
    except ValueError as error:
        raise ValueError(f"it {error}") from None
    return text.strip()


def _relay(text: str) -> str:
    parts = urlsplit(text)
    try:
        port = parts.port
    except ValueError:
        raise ValueError(f"its port must be a number; {_ENCODE}") from None
    if not parts.hostname or port == 0:
        raise ValueError("it must name a host, as in smtp://user:password@host:587")
    if not set(filter(None, parts.query.split("&"))) <= {"verify=false", "starttls=false"}:
        raise ValueError("its only options are verify=false and starttls=false")
    return text


def _network(text: str) -> str:
    return str(ip_network(text, strict=False))


def _split(given: object) -> object:
    return [item.strip() for item in given.split(",") if item.strip()] if isinstance(given, str) else given


_SPLIT = BeforeValidator(_split)
_JOIN = PlainSerializer(lambda items: ",".join(map(str, items)) or ",", when_used="json")

Port = Annotated[int, Field(ge=0, le=65535)]
Domain = Annotated[str, AfterValidator(_domain)]
ApiKey = Annotated[str, AfterValidator(_api_key)]
DnsServer = Annotated[str, AfterValidator(_dns_server)]
HostAndPort = Annotated[str, AfterValidator(_host_and_port)]
Networks = Annotated[tuple[Annotated[str, AfterValidator(_network)], ...], NoDecode, _SPLIT, _JOIN]
Duration = Annotated[str, AfterValidator(_duration)]
RelayUrl = Annotated[str, url("smtp", "smtps"), AfterValidator(_relay)]
Pauses = Annotated[tuple[Annotated[float, Field(ge=0, le=10**8)], ...], NoDecode, _SPLIT, _JOIN]
Share = Annotated[float, Field(gt=0, le=1)]
Words = Annotated[tuple[Annotated[str, AfterValidator(str.lower)], ...], NoDecode, _SPLIT, _JOIN]
