"""The template data and metadata of mail that came through a vendor's API.

They may be as large as the mail, so each copy has them in a blob beside its own, and not in its event.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from pydantic_core import to_json

from mailrig_contracts import blobs
from mailrig_contracts.events.emails import Blob, EmailReceived, Provider
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.runtime import Runtime

T = TypeVar("T")


class ProviderData(NamedTuple):
    """Each as JSON on one line, ready to go into a reply."""

    template_data: bytes
    metadata: bytes

    @classmethod
    def encode(cls, template_data: Mapping[str, Any] | None, metadata: Mapping[str, Any]) -> "ProviderData":
        return cls(*(to_json(each, inf_nan_mode="null") for each in (template_data, metadata)))

    @classmethod
    def of(cls, stored: bytes | None) -> "ProviderData":
        """The blob is gone if the email was erased meanwhile."""
        return cls(*stored.split(b"\n")) if stored else NO_DATA


NO_DATA = ProviderData.encode(None, {})


@dataclass(frozen=True, slots=True)
class Provided:
    provider: Provider
    data: ProviderData

    async def add_to(
        self, runtime: Runtime, copies: Sequence[tuple[T, EmailReceived]]
    ) -> list[tuple[T, EmailReceived]]:
        """Stores each copy's blob, and returns the events that name them."""
        stored = b"" if self.data == NO_DATA else b"\n".join(self.data)

        async def add(copy: tuple[T, EmailReceived]) -> tuple[T, EmailReceived]:
            event, provider = copy[1], self.provider
            if stored:
                key = blobs.provider_data_key(event.org, event.mailbox, event.email_id)
                await runtime.blobs.put(key, stored)
                provider = provider.model_copy(update={"data": Blob(key=key, size=len(stored))})
            return copy[0], event.model_copy(update={"provider": provider})

        return await each_of(copies, add)
