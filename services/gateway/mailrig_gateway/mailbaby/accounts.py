"""Orders and their deny rules."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from mailrig_contracts import clock
from mailrig_contracts.events.accounts import RuleKind
from mailrig_core.accounts import rules
from mailrig_core.accounts.commands import Account, account_id_in
from mailrig_core.errors import Invalid
from mailrig_gateway.http.context import KeyHolder
from mailrig_gateway.mailbaby.bodies import ok, read_body

router = APIRouter(prefix="/mail")


class NewRule(BaseModel):
    user: str | None = None
    type: RuleKind
    data: str


@router.get("")
async def list_orders(call: KeyHolder) -> list[dict[str, Any]]:
    return [_order(each) for each in await call.commands.accounts.of_org(call.org)]


@router.get("/rules")
async def list_rules(call: KeyHolder) -> list[dict[str, str]]:
    return [
        {
            "id": str(rule.id),
            "user": account.username,
            "type": rule.kind,
            "data": rule.text,
            "created": clock.to_iso_seconds(rule.created_at),
        }
        for account in await call.commands.accounts.of_org(call.org)
        if account.is_active
        for rule in account.rules
    ]


@router.post("/rules")
async def add_rule(call: KeyHolder) -> dict[str, str]:
    body = await read_body(call, NewRule)
    text = rules.checked_text("data", body.type, body.data, call.settings.domain)
    account_id = account_id_in(body.user) if body.user else None
    if body.user and account_id is None:
        raise Invalid("user", "must be the username of a mail order, such as mb123456789")
    account = await call.commands.accounts.active(call.org, account_id)
    return ok((await call.commands.accounts.add_rule(account, body.type, text)).id)


@router.delete("/rules/{rule_id}")
async def delete_rule(call: KeyHolder, rule_id: int) -> dict[str, str]:
    await call.commands.accounts.remove_rule(call.org, rule_id)
    return ok("Rule deleted")


@router.get("/{id}")
async def get_order(call: KeyHolder, id: int) -> dict[str, Any]:
    account = await call.commands.accounts.get(call.org, id)
    return _order(account) | {"password": call.commands.accounts.password_of(account)}


def _order(account: Account) -> dict[str, Any]:
    order = {
        "id": account.id,
        "status": "active" if account.is_active else "canceled",
        "username": account.username,
    }
    return order | ({"comment": account.comment} if account.comment else {})
