import json
from contextlib import suppress
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer
from pydantic_settings import NoDecode

from mailrig_contracts.ids import MailboxId
from mailrig_runtime.settings.kinds import ApiKey, Domain, HostAndPort, url
from mailrig_runtime.settings.section import Section

_SHORTEST_KEY = 16


def _split_keys(given: object) -> object:
    """A JSON list can hold any key, also one with a comma in it or a newline at its end."""
    if not isinstance(given, str):
        return given
    with suppress(ValueError):
        if isinstance(listed := json.loads(given), list):
            return listed
    return [key.strip() for key in given.split(",") if key.strip()]


def _check_keys(keys: tuple[str, ...]) -> tuple[str, ...]:
    if any(len(key) < _SHORTEST_KEY for key in keys):
        raise ValueError(f"it must be keys of at least {_SHORTEST_KEY} characters, separated by commas")
    return tuple(dict.fromkeys(keys))


def _join_keys(keys: tuple[str, ...]) -> str:
    return json.dumps(keys) if keys else ","


SecretKeys = Annotated[
    tuple[str, ...],
    NoDecode,
    BeforeValidator(_split_keys),
    AfterValidator(_check_keys),
    PlainSerializer(_join_keys, when_used="json"),
]


class Instance(Section):
    """The instance"""

    domain: Domain = "mailrig.test"
    """The mail domain."""
    api_key: ApiKey | None = Field(None, repr=False)
    """For `up` and `org init`, a key to give the first org. Generated if unset."""
    secret_key: Annotated[str, Field(min_length=_SHORTEST_KEY)] | None = Field(None, repr=False)
    """Signs links and encrypts stored secrets; the same on every replica. `up` generates and keeps one."""
    old_secret_keys: SecretKeys = Field((), repr=False)
    """During a rotation, keys that still verify and decrypt but sign nothing, separated by commas."""
    public_url: Annotated[str, url("http", "https")] | None = None
    """The base of the links that the gateway hands out. The request's own if unset."""
    public_smtp: HostAndPort | None = None
    """`host:port` at which apps reach SMTP, as errors and clients tell it. If unset, the request's host."""
    catch_all: MailboxId | None = None
    """The mailbox for SMTP mail to any address that names no mailbox. `up` and `org init` make it."""
    environment: str = "production"
    """The `environment` that `/health` reports."""
