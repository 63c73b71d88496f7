"""Deny rules: what each kind takes, and what it stops."""

import re
from collections.abc import Iterable, Sequence

from mailrig_contracts.events.accounts import DenyRule, RuleKind
from mailrig_core.errors import Denied, Invalid, quoted
from mailrig_core.sending.addresses import check_address, check_domain


def checked_text(field: str, kind: RuleKind, text: str, own_domain: str) -> str:
    text = text.strip()
    if kind == "domain":
        return check_domain(field, text.removeprefix("@"))
    if kind != "startswith":
        return check_address(field, text, own_domain)
    if not re.fullmatch(r"[A-Za-z0-9+_.-]{1,254}", text):
        raise Invalid(field, f"{quoted(text)} may have only letters, digits and + _ . -")
    return text


def enforce(rules: Iterable[DenyRule], senders: Sequence[str], recipients: Sequence[str]) -> None:
    for rule in rules:
        for address in recipients if rule.kind == "destination" else senders:
            if _matches(rule, address.lower()):
                problem = (
                    f"{quoted(address)} is denied by the {rule.kind} rule {rule.id}, so nothing was sent"
                )
                raise Denied(problem, is_about_sender=rule.kind != "destination")


def _matches(rule: DenyRule, address: str) -> bool:
    local, _, domain = address.rpartition("@")
    # Quotes around a local part change nothing of whose it is.
    local, text = local.strip('"'), rule.text.lower()
    match rule.kind:
        case "domain":
            return domain == text
        case "startswith":
            return local.startswith(text)
    return text in (address, f"{local}@{domain}")
