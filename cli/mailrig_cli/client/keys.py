"""`mailrig keys`."""

from typing import Annotated

import typer

from mailrig_cli.client.connecting import ApiKey, DataDir, Url, connected, note
from mailrig_cli.client.output import emit_json, emit_row, emit_rows
from mailrig_cli.commands.options import Json

app = typer.Typer(help="Manage your org's API keys.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def create(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="What it is for.")] = None,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Mint a key and print it, this once."""
    with connected(url, api_key, data_dir) as client:
        key = client.create_api_key(name)
        if as_json:
            emit_json(key)
        else:
            emit_row([key.api_key])
            note(f"Save this key ({key.id}) now: it is shown only once.")


@app.command("list")
def list_keys(
    as_json: Json = False, url: Url = None, api_key: ApiKey = None, data_dir: DataDir = None
) -> None:
    """List the keys, without their secrets."""
    with connected(url, api_key, data_dir) as client:
        keys = client.api_keys()
        rows = [(key.id, key.start, key.enabled, key.created_at, key.last_request, key.name) for key in keys]
        columns = ("id", "start", "enabled", "created", "last used", "name")
        emit_json({"keys": keys}) if as_json else emit_rows(columns, rows)


@app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="An id from `mailrig keys list`.")],
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Stop a key at once."""
    if key_id.startswith("mrig_"):
        # It would be in the URL, and so in a proxy's log.
        raise typer.BadParameter("give the key's id, not the key", param_hint="ID")
    with connected(url, api_key, data_dir) as client:
        client.revoke_api_key(key_id)
        emit_json({"keyId": key_id, "revoked": True}) if as_json else emit_row([f"Revoked {key_id}."])
