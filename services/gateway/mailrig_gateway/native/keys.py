"""`/api/keys`."""

import asyncio
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from mailrig_contracts import clock
from mailrig_core.keys.records import Key
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Call, KeyHolder
from mailrig_gateway.http.documenting import json_body
from mailrig_gateway.http.schemas import Body, iso_or_none

router = APIRouter(prefix="/api/keys", tags=["keys"])


class CreateKey(Body):
    name: Annotated[str, Field(max_length=200)] | None = None


class CreatedKey(Body):
    api_key: str
    key_id: str
    start: str
    name: str | None
    note: str = "Save this key now: it is shown once and cannot be recovered."


class KeyInfo(Body):
    key_id: str
    name: str | None
    start: str
    enabled: bool
    source: str | None
    created_at: str
    last_request: str | None


class KeyList(Body):
    keys: list[KeyInfo]


class RevokedKey(Body):
    key_id: str
    revoked: bool = True
    note: str = "API key revoked."


@router.post("", status_code=201, openapi_extra=json_body(CreateKey, required=False))
async def create_key(call: KeyHolder) -> CreatedKey:
    """Mints a key for the caller's org."""
    name = (await read_json(call.request, CreateKey)).name
    key = await call.commands.keys.create(call.org, name, source="api")
    return CreatedKey(api_key=key.api_key, key_id=key.key_id, start=key.start, name=name)


@router.get("")
async def list_keys(call: KeyHolder) -> KeyList:
    """The org's keys, oldest first and revoked ones too, without their secrets."""
    keys = await call.queries.keys.of_org(call.org)
    return KeyList(keys=await asyncio.gather(*(_describe(call, key) for key in keys)))


@router.delete("/{key_id}")
async def revoke_key(call: KeyHolder, key_id: str) -> RevokedKey:
    """Stops a key at once."""
    await call.commands.keys.revoke(call.org, key_id)
    return RevokedKey(key_id=key_id)


async def _describe(call: Call, key: Key) -> KeyInfo:
    last_request = await call.queries.keys.last_request(key)
    return KeyInfo(
        key_id=key.id,
        name=key.name,
        start=key.start,
        enabled=key.enabled,
        source=key.source,
        created_at=clock.to_iso(key.created_at),
        last_request=iso_or_none(last_request),
    )
