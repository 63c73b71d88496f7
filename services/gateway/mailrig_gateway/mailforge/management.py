"""`/v1/domains`, `/v1/suppressions` and `/v1/webhooks`."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel

from mailrig_contracts import clock
from mailrig_contracts.events.usage import SuppressionKind
from mailrig_core.domains.dns_records import domain_records
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.mailforge.limits import Limited

router = APIRouter(prefix="/v1")


class VerifyDomain(BaseModel):
    domain: str


class CreateWebhook(BaseModel):
    url: str
    events: list[str]


@router.post("/domains/verify")
async def verify_domain(call: Limited) -> dict[str, Any]:
    domains = call.commands.domains
    domain = await domains.request(call.org, (await read_json(call.request, VerifyDomain)).domain)
    records = domain_records(domain, await call.commands.dkim_keys.of_domain(call.org, domain.name))
    return {
        "domain": domain.name,
        "status": (await domains.check(call.org, domain)).status,
        "records": [
            {"type": each.type, "name": each.name.removesuffix(f".{domain.name}"), "value": each.value}
            for each in records
        ],
    }


@router.get("/domains/{name}")
async def get_domain(call: Limited, name: str) -> dict[str, Any]:
    domain = await call.commands.domains.check(call.org, await call.commands.domains.get(call.org, name))
    return {
        "domain": domain.name,
        "status": domain.status,
        "verified_at": domain.verified_at and clock.to_iso_seconds(domain.verified_at),
        **domain.findings.model_dump(exclude={"token"}),
    }


@router.get("/suppressions")
async def list_suppressions(
    call: Limited,
    type: SuppressionKind | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: str = "",
) -> dict[str, Any]:
    page = await call.queries.suppressions.of_org(call.org, type, limit, cursor or None)
    data = [
        {
            "email": each.address,
            "type": each.kind,
            "reason": each.reason,
            "created_at": clock.to_iso_seconds(each.time),
        }
        for each in page.records
    ]
    return {"data": data, "cursor": page.next_cursor}


@router.delete("/suppressions/{email:path}")
async def delete_suppression(call: Limited, email: str) -> dict[str, Any]:
    await call.commands.suppressions.lift(call.org, email)
    return {"deleted": True}


@router.post("/webhooks", status_code=201)
async def create_webhook(call: Limited) -> dict[str, Any]:
    body = await read_json(call.request, CreateWebhook)
    callback, secret = await call.commands.callbacks.register(call.org, body.url, body.events, "mailforge")
    return {"id": callback.id, "url": callback.url, "events": callback.events, "secret": secret}
