"""State that may be lost without harm, such as leases and a key's last use: a NATS KV bucket."""

from mailrig_contracts import ids
from mailrig_runtime.jetstream.bus import WRONG_LAST_SEQUENCE, Bus, JetStreamError, StreamMessage

_BUCKET = "MAILRIG_TRANSIENT"
_STREAM = f"KV_{_BUCKET}"


class Transient:
    """Speaks to the bucket's stream itself, because nats-py's KV client may read from a stale replica."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    async def declare(self) -> None:
        await self._bus.declare_stream(
            _STREAM, [f"$KV.{_BUCKET}.>"], max_msgs_per_subject=1, allow_rollup_hdrs=True, discard="new"
        )

    async def get(self, key: str) -> StreamMessage | None:
        return await self._bus.get(_STREAM, last_by_subj=f"$KV.{_BUCKET}.{key}")

    async def put(self, key: str, value: bytes) -> None:
        await self._bus.store(f"$KV.{_BUCKET}.{key}", value)

    async def swap(self, key: str, revision: int, value: bytes) -> bool:
        """Writes only if the key is still at `revision`, which is 0 for a key that does not exist."""
        # By its id the server knows a repeat, which would otherwise conflict with its own first copy.
        headers = {"Nats-Expected-Last-Subject-Sequence": str(revision), "Nats-Msg-Id": ids.new_uuid()}
        try:
            await self._bus.store(f"$KV.{_BUCKET}.{key}", value, headers)
        except JetStreamError as error:
            if error.code in WRONG_LAST_SEQUENCE:
                return False
            raise
        return True
