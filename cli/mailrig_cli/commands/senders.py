"""`mailrig domain` and `mailrig account`: what an org may send from, and through."""

from typing import TYPE_CHECKING, Annotated

import typer

from mailrig_cli.commands.dns import print_records
from mailrig_cli.commands.operating import operate
from mailrig_cli.commands.options import DataDir, Json
from mailrig_cli.commands.org import check_text, find_org
from mailrig_cli.tables import print_json, print_table

if TYPE_CHECKING:
    from mailrig_core.accounts.commands import Account
    from mailrig_core.commands import Commands
    from mailrig_core.domains.dns_records import DnsRecord

domains = typer.Typer(help="Manage an org's sending domains.", no_args_is_help=True, rich_markup_mode=None)
accounts = typer.Typer(help="Manage an org's sending accounts.", no_args_is_help=True, rich_markup_mode=None)

Org = Annotated[str | None, typer.Option(help="The org's id or name.  [default: the first org]")]
DomainName = Annotated[str, typer.Argument(metavar="DOMAIN")]
Rows = list[dict[str, object]]


@domains.command()
def vouch(name: DomainName, org: Org = None, data_dir: DataDir = None, as_json: Json = False) -> None:
    """Let an org send from a domain without proof, and print the records that its mail needs."""

    async def run(commands: "Commands") -> "list[DnsRecord]":
        from mailrig_core.domains.dns_records import domain_records

        found = await find_org(commands, org)
        domain = await commands.domains.vouch(found, name)
        return domain_records(domain, await commands.dkim_keys.of_domain(found, domain.name))[1:]

    print_records(operate(data_dir, run), as_json)


@domains.command("list")
def list_domains(org: Org = None, data_dir: DataDir = None, as_json: Json = False) -> None:
    """List an org's domains."""

    async def run(commands: "Commands") -> Rows:
        found = await commands.domains.of_org(await find_org(commands, org))
        return [{"domain": each.name, "status": each.status} for each in found.values()]

    rows = operate(data_dir, run)
    print_json({"domains": rows}) if as_json else print_table(("domain", "status"), rows)


@domains.command()
def remove(name: DomainName, org: Org = None, data_dir: DataDir = None) -> None:
    """Take a domain from an org."""

    async def run(commands: "Commands") -> None:
        await commands.domains.remove(await find_org(commands, org), name)

    operate(data_dir, run)


@accounts.command()
def add(
    comment: Annotated[str | None, typer.Option(help="A note on what it is for.")] = None,
    org: Org = None,
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Add an account, and print its SMTP login."""
    if comment is not None:
        check_text(comment, "--comment")

    async def run(commands: "Commands") -> dict[str, object]:
        account = await commands.accounts.open(await find_org(commands, org), comment)
        return _described(account) | {"password": commands.accounts.password_of(account)}

    _show(operate(data_dir, run), as_json)


@accounts.command("list")
def list_accounts(org: Org = None, data_dir: DataDir = None, as_json: Json = False) -> None:
    """List an org's accounts."""

    async def run(commands: "Commands") -> Rows:
        return [_described(each) for each in await commands.accounts.of_org(await find_org(commands, org))]

    rows = operate(data_dir, run)
    print_json({"accounts": rows}) if as_json else print_table(list(rows[0]), rows)


@accounts.command()
def cancel(
    account_id: Annotated[int, typer.Argument(metavar="ID")],
    org: Org = None,
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Cancel an account. Its log stays."""

    async def run(commands: "Commands") -> dict[str, object]:
        return _described(await commands.accounts.cancel(await find_org(commands, org), account_id))

    _show(operate(data_dir, run), as_json)


def _described(account: "Account") -> dict[str, object]:
    status = "active" if account.is_active else "canceled"
    return {"id": account.id, "username": account.username, "status": status, "comment": account.comment}


def _show(row: dict[str, object], as_json: bool) -> None:
    print_json(row) if as_json else print_table(list(row), [row])
