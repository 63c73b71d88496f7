"""Every setting. Each is read from the environment as `MAILRIG_<NAME>`."""

from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings.checks import Checks
from mailrig_runtime.settings.dialects import Dialects
from mailrig_runtime.settings.instance import Instance
from mailrig_runtime.settings.lifetimes import Lifetimes
from mailrig_runtime.settings.limits import Limits
from mailrig_runtime.settings.listening import Listening
from mailrig_runtime.settings.plans import Plans
from mailrig_runtime.settings.receiving import Receiving
from mailrig_runtime.settings.sending import Sending
from mailrig_runtime.settings.servers import Servers
from mailrig_runtime.settings.webhooks import Webhooks

Required = Literal["nats_url", "mongo_url", "s3_url", "secret_key"]


class Settings(
    Instance,
    Listening,
    Receiving,
    Sending,
    Webhooks,
    Checks,
    Plans,
    Dialects,
    Lifetimes,
    Servers,
    Limits,
    BaseSettings,
):
    model_config = SettingsConfigDict(env_prefix="MAILRIG_", env_ignore_empty=True, frozen=True)

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if self.smtp_tls_key and not self.smtp_tls_cert:
            raise ValueError("set MAILRIG_SMTP_TLS_CERT as well as its key")
        inside_tls = {"an SMTPS": self.smtps_port, "an IMAPS": self.imaps_port, "a POP3S": self.pop3s_port}
        for name, port in inside_tls.items():
            if port is not None and not (self.smtp_tls_cert or self.smtp_tls_self_signed):
                raise ValueError(f"{name} port needs MAILRIG_SMTP_TLS_CERT or MAILRIG_SMTP_TLS_SELF_SIGNED")
        return self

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
