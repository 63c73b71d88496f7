"""`mailrig org`: what only the operator may do."""

import json
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mailrig_cli.commands.options import DataDir, Json

if TYPE_CHECKING:
    from mailrig_core.commands import Commands

app = typer.Typer(help="Manage orgs.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def create(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    plan: Annotated[Literal["trial", "paid"], typer.Option(help="The org's plan.")] = "trial",
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Create an org and print its first API key."""
    from mailrig_cli.operator import operate
    from mailrig_contracts import ids

    if not 0 < len(name.strip()) <= 200 or not name.isprintable():
        raise typer.BadParameter("it must have 1 to 200 printable characters", param_hint="NAME")
    org = ids.new_org_id()

    async def create_with_key(commands: "Commands") -> str:
        await commands.orgs.create(org, name.strip(), plan)
        return (await commands.keys.create(org, "first key")).api_key

    api_key = operate(data_dir, create_with_key)
    if as_json:
        print(json.dumps({"organizationId": org, "apiKey": api_key}))
    else:
        print(f"Org      {org}\nAPI key  {api_key}\nSave the key now: it is shown only once.")
