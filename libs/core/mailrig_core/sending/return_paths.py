"""The signed address to which reports about a send come back: `bounce-<sequence>-<email>-<signature>@`."""

import re
from dataclasses import dataclass

from mailrig_contracts.addresses import local_part_at
from mailrig_contracts.patterns import regex
from mailrig_core.sending.outcomes import Send
from mailrig_runtime.runtime import Runtime

# The first is the one that mail names; the others are where providers write unasked (RFC 2142).
FEEDBACK = ("feedback", "abuse", "fbl", "complaints")
# In any letter case, because some servers change it. It fits the 64 bytes of a local part.
_TOKEN = regex(r"(bounce-([0-9a-f]{1,13})-([0-9a-f]{8}))-([0-9a-f]{32})", re.IGNORECASE | re.ASCII)
_START_OF_A_TOKEN = regex(r"bounce-[0-9a-f]{1,13}-[0-9a-f]{8}-[0-9a-f]", re.IGNORECASE | re.ASCII)
_MOST_TRIED = 20


@dataclass(frozen=True, slots=True)
class Token:
    sequence: int
    """Where the send stands in the log, so that it is found without a database."""
    email_id_start: str


class ReturnPaths:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._domain = runtime.settings.domain

    def token(self, send: Send) -> str:
        signed = f"bounce-{send.sequence:x}-{send.queued.email_id[:8]}"
        return f"{signed}-{self._runtime.signer('return-paths').sign(signed)}"

    def read(self, address: str) -> Token | None:
        match = _TOKEN.fullmatch(local_part_at(address, self._domain) or "")
        return self._verified(match) if match else None

    def find_in(self, text: str) -> Token | None:
        matches = zip(range(_MOST_TRIED), _TOKEN.finditer(text), strict=False)
        return next(filter(None, (self._verified(match) for _, match in matches)), None)

    def is_damaged(self, address: str) -> bool:
        """For an address that `read` refused: whether it was one of ours, before it was cut or altered."""
        return _START_OF_A_TOKEN.search(local_part_at(address, self._domain) or "") is not None

    def is_feedback(self, address: str) -> bool:
        return (local_part_at(address, self._domain) or "").lower() in FEEDBACK

    def _verified(self, match: re.Match[str]) -> Token | None:
        signed, sequence, email_id_start, signature = map(str.lower, match.groups())
        is_ours = self._runtime.signer("return-paths").verify(signed, signature)
        return Token(int(sequence, 16), email_id_start) if is_ours else None
