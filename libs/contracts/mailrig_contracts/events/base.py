"""What every event has."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from mailrig_contracts import clock, subjects
from mailrig_contracts.ids import MailboxId, OrgId, Uuid, new_uuid


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Event(Value):
    """A fact in the log, owned by an org.

    A new field with a default needs no new version. For any other change raise `version`
    and teach `upgrade` the step, because stored events are never rewritten.
    """

    event: ClassVar[str]
    version: ClassVar[int] = 1

    id: Uuid = Field(default_factory=new_uuid)
    occurred_at: int = Field(default_factory=clock.now)
    org: OrgId

    @property
    def key(self) -> str | None:
        """What the event is about, where that has to be found without reading its neighbours."""
        return None

    @property
    def subject(self) -> str:
        return subjects.join(self.event, self.key, self.org, getattr(self, "mailbox", None))

    @classmethod
    def upgrade(cls, version: int, fields: dict[str, Any]) -> dict[str, Any]:
        """Turns the fields of `version` into those of the next one."""
        raise ValueError(f"{cls.event} has no version {version}")


class MailboxEvent(Event):
    """A fact owned by a mailbox, and erased with it."""

    mailbox: MailboxId
