"""The list's filters, where `to` alone is enough."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from mailrig_gateway.native.filters import MAILBOX_HELP, Filters


class AgentFilters(Filters):
    mailbox: Annotated[str, Field(min_length=1, description=f"{MAILBOX_HELP} `to` stands in for it.")] = ""

    @model_validator(mode="before")
    @classmethod
    def _to_alone(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "mailbox" in given:
            return given
        if not isinstance(to := given.get("to"), str) or "@" not in to:
            raise ValueError("must have `mailbox`, or an address as `to`")
        return given | {"mailbox": to}
