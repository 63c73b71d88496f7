"""One request to a vendor's route: its caller, its body, and catching its mail."""

import json
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import parse_qsl

from fastapi import Request

from mailrig_contracts import ids
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.capturing.commands import Capture, Repeatable
from mailrig_core.capturing.handovers import Maker, Terms
from mailrig_core.capturing.routing import Confinement
from mailrig_core.errors import Refusal, TooLarge
from mailrig_gateway.http.bodies import read_bytes, send_limit
from mailrig_gateway.http.context import gateway_of, origin_of
from mailrig_gateway.vendors.credentials import confinement_of
from mailrig_gateway.vendors.fields import Addresses, decode_json
from mailrig_gateway.vendors.placeholders import Filled, fill
from mailrig_gateway.vendors.problems import Malformed

MOST_FIELDS = 10_000


class Intake:
    def __init__(self, request: Request, secret: str, within: Confinement | None) -> None:
        gateway = gateway_of(request)
        self.request = request
        self.settings = gateway.settings
        self.addresses = Addresses(gateway.settings.domain)
        self._commands, self._runtime = gateway.commands, gateway.commands.runtime
        self._secret, self._within = secret, within

    @classmethod
    async def open(cls, request: Request, secret: str, user: str = "") -> "Intake":
        return cls(request, secret, await confinement_of(request, secret, user))

    async def body(self) -> bytes:
        return await read_bytes(self.request, send_limit(self.settings))

    async def json(self) -> Any:
        return decode_json(await self.body())

    async def pairs(self) -> list[tuple[str, str]]:
        """The fields of a URL-encoded form."""
        body = await self.body()
        try:
            return await self._runtime.offload.run(
                len(body), parse_qsl, body.decode(), True, errors="strict", max_num_fields=MOST_FIELDS
            )
        except ValueError:
            raise Malformed(f"The body must be a form in UTF-8, with at most {MOST_FIELDS} fields") from None

    async def fill(self, texts: Sequence[str], pattern: str, values: Mapping[str, Any]) -> Filled:
        work = sum(map(len, texts)) * (1 + len(pattern) // 100)
        try:
            return await self._runtime.offload.run(
                work, fill, texts, pattern, values, self.settings.max_message_bytes
            )
        except LimitExceeded as error:
            raise TooLarge(f"body: {error}") from None

    async def catch(
        self, mails: Sequence[Maker], terms: Terms, once: Repeatable | None = None
    ) -> list[str | Refusal]:
        origin = origin_of(self.request, "api")
        return await Capture(self._commands, mails, origin, self._within, terms).run(once)

    async def catch_one(self, mail: Maker, terms: Terms, once: Repeatable | None = None) -> str:
        return str((await self.catch([mail], terms, once))[0])

    async def repeatable(self, key: str, asked: object) -> Repeatable:
        """Anonymous callers share an org, so each vendor key has its own keys. Only an HMAC shows which."""
        signer, within = self._runtime.signer("requests"), self._within
        org = within.org if within else await self._commands.catch_alls.first_org()
        caller = within.mailbox if within else self._secret
        scoped = json.dumps([self.request.scope["path"], caller, key])
        return Repeatable.signed(signer, org or ids.INSTANCE, scoped, json.dumps(asked, sort_keys=True))
