"""`mailrig org`: what only the operator may do."""

import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mailrig_cli.commands.operating import operate
from mailrig_cli.commands.options import DataDir, Json
from mailrig_cli.lean import import_leanly
from mailrig_cli.tables import print_json, print_table
from mailrig_runtime.errors import SetupError

if TYPE_CHECKING:
    from mailrig_core.commands import Commands
    from mailrig_core.orgs.commands import Org

app = typer.Typer(help="Manage orgs.", no_args_is_help=True, rich_markup_mode=None)

OrgName = Annotated[str, typer.Argument(metavar="ORG", help="The org's id, or its name.")]
_PLAN = typer.Option(help="The org's plan.")
_UNITS = typer.Option(min=1, max=10**6, metavar="N", help="Multiplies the paid plan's quota.")
TrialDays = Annotated[
    float | None,
    typer.Option(min=0, max=36_500, metavar="DAYS", help="The trial ends in so many.  [default: 14]"),
]


@app.command()
def create(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    plan: Annotated[Literal["trial", "paid"], _PLAN] = "trial",
    units: Annotated[int, _UNITS] = 1,
    trial_days: TrialDays = None,
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Create an org and print its first API key."""
    from mailrig_contracts import ids

    check_text(name, "NAME")
    org = ids.new_org_id()

    async def create_with_key(commands: "Commands") -> str:
        await commands.orgs.create(org, name.strip(), plan, units, trial_days)
        return (await commands.keys.create(org, "first key")).api_key

    api_key = operate(data_dir, create_with_key)
    if as_json:
        print_json({"organizationId": org, "apiKey": api_key})
    else:
        print(f"Org      {org}\nAPI key  {api_key}\nSave the key now: it is shown only once.")


@app.command()
def init(as_json: Json = False) -> None:
    """Make the first org, its key and its catch-all for `mailrig run`, if they are missing."""
    import_leanly()
    from mailrig_cli.operator import local_folder
    from mailrig_cli.org_init import init_first_org

    if local_folder(None):
        raise SetupError("MAILRIG_NATS_URL is not set: set it, or use `mailrig up`, which makes its own org.")
    first = operate(None, init_first_org)
    for warning in first.warnings:
        print(warning, file=sys.stderr)
    if as_json:
        print_json({"organizationId": first.id, "apiKey": first.new_key, "catchAll": first.catch_all})
        return
    known = "the one in MAILRIG_API_KEY" if first.has_given_key else "no new one"
    print(
        f"Org        {first.id}\nAPI key    {first.new_key or known}\nCatch-all  {first.catch_all or 'none'}"
    )
    if first.new_key:
        print("Save the key now: it is shown only once.")


@app.command()
def key(
    org: Annotated[
        str | None, typer.Argument(metavar="[ORG]", help="The org's id, or its name.  [default: the first]")
    ] = None,
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Mint an API key for an org and print it. This needs no key."""

    async def mint(commands: "Commands") -> tuple[str, str]:
        from mailrig_cli.embedded.first_org import replace_revoked_key
        from mailrig_cli.operator import local_folder

        found = await find_org(commands, org)
        api_key = (await commands.keys.create(found, "mailrig org key")).api_key
        if folder := local_folder(data_dir):
            await replace_revoked_key(commands, folder, found, api_key)
        return found, api_key

    found, api_key = operate(data_dir, mint)
    print_json({"organizationId": found, "apiKey": api_key}) if as_json else print(api_key)


@app.command("list")
def list_orgs(data_dir: DataDir = None, as_json: Json = False) -> None:
    """List the orgs, with their plans and this month's outside sends."""

    async def describe_all(commands: "Commands") -> list[dict[str, object]]:
        return [await _describe(commands, org) for org in await commands.orgs.all()]

    rows = operate(data_dir, describe_all)
    print_json({"orgs": rows}) if as_json else print_table(_COLUMNS, rows)


@app.command("set")
def set_plan(
    org: OrgName,
    plan: Annotated[Literal["trial", "paid"] | None, _PLAN] = None,
    units: Annotated[int | None, _UNITS] = None,
    trial_days: TrialDays = None,
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Set an org's plan, its units, or the end of its trial."""
    if plan is None and units is None and trial_days is None:
        raise typer.BadParameter("give --plan, --units or --trial-days")
    _change(
        org, data_dir, as_json, lambda commands, found: commands.orgs.set_plan(found, plan, units, trial_days)
    )


@app.command()
def suspend(
    org: OrgName,
    reason: Annotated[str, typer.Option(help="Shown in the org's 403 replies.")] = "by the operator",
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Refuse an org's keys, and stop its mail from leaving."""
    check_text(reason, "--reason")
    _change(org, data_dir, as_json, lambda commands, found: commands.orgs.suspend(found, reason))


@app.command()
def restore(org: OrgName, data_dir: DataDir = None, as_json: Json = False) -> None:
    """End a suspension. The month's bounces and complaints so far no longer count."""

    async def forgive(commands: "Commands", found: str) -> "Org":
        return await commands.orgs.restore(found, await commands.usage.reputation(found))

    _change(org, data_dir, as_json, forgive)


async def find_org(commands: "Commands", wanted: str | None) -> str:
    """None stands for the first org."""
    from mailrig_core.mailboxes.catch_alls import POSTMASTER_ORG

    orgs = await commands.orgs.all()
    found = [org.id for org in orgs if wanted in (org.id, org.name)]
    if wanted is None:
        found = [org.id for org in orgs if org.id != POSTMASTER_ORG][:1]
    if len(found) != 1:
        problem = "Several orgs are" if found else "No org is"
        raise SetupError(f"{problem} called {wanted!r}: give an id from `mailrig org list`.")
    return found[0]


def check_text(text: str, name: str) -> None:
    if not 0 < len(text.strip()) <= 200 or not text.isprintable():
        raise typer.BadParameter("it must have 1 to 200 printable characters", param_hint=name)


def _change(
    wanted: str, data_dir: Path | None, as_json: bool, change: Callable[["Commands", str], Awaitable["Org"]]
) -> None:

    async def run(commands: "Commands") -> dict[str, object]:
        return await _describe(commands, await change(commands, await find_org(commands, wanted)))

    row = operate(data_dir, run)
    print_json(row) if as_json else print_table(_COLUMNS, [row])


_COLUMNS = (
    "organizationId",
    "name",
    "plan",
    "units",
    "status",
    "sent",
    "bounces",
    "complaints",
    "trialEndsAt",
)


async def _describe(commands: "Commands", org: "Org") -> dict[str, object]:
    from mailrig_contracts import clock

    month = await commands.usage.reputation(org.id)
    status = "suspended" if org.suspension is not None else "trial ended" if org.has_trial_ended else "active"
    ends_at = org.trial_ends_at and clock.to_iso(org.trial_ends_at)
    values = (
        org.id,
        org.name,
        org.plan,
        org.units,
        status,
        month.sent,
        month.bounces,
        month.complaints,
        ends_at,
    )
    return dict(zip(_COLUMNS, values, strict=True))
