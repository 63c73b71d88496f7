"""`mailrig env`."""

import re
import shlex
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mailrig_cli.client.connecting import Exit, fail
from mailrig_cli.commands.options import DataDir, Json
from mailrig_cli.commands.serve import require_posix
from mailrig_cli.tables import print_json

if TYPE_CHECKING:
    from mailrig_cli.embedded.data_dir import Running


def variables(running: "Running", api_key: str) -> dict[str, str]:
    """All that `env` prints. Apart from the key, none may be a setting, which a later `up` would obey."""
    from mailrig._vendors import vendor_variables

    return {
        "MAILRIG_URL": running.url,
        "MAILRIG_API_KEY": api_key,
        "SMTP_HOST": running.smtp_host,
        "SMTP_PORT": str(running.smtp_port),
        **vendor_variables(running.url),
    }


def _for_dotenv(value: str) -> str:
    if re.fullmatch(r"[\w@%+=:,./-]*", value):
        return value
    return f"'{value}'" if "'" not in value else '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"'


_LINES: dict[str, Callable[[str, str], str]] = {
    "sh": lambda name, value: f"export {name}={shlex.quote(value)}",
    "dotenv": lambda name, value: f"{name}={_for_dotenv(value)}",
    # GitHub takes the rest of the line as it is, quotes too.
    "github": lambda name, value: f"{name}={value}",
}


def env(
    form: Annotated[
        Literal["sh", "dotenv", "github"],
        typer.Option("--format", help="For a shell's eval, for a .env file, or for $GITHUB_ENV."),
    ] = "sh",
    as_json: Json = False,
    data_dir: DataDir = None,
) -> None:
    """Print the local `up`'s URL, key and SMTP address, and its URLs for Resend and SES, for eval."""
    require_posix("env")
    from mailrig_cli.embedded.data_dir import DataFolder

    # Not MAILRIG_URL's instance: that may be what an earlier `eval` left.
    folder = DataFolder(data_dir)
    running = folder.running()
    if not running or not (api_key := folder.instance().api_key):
        start = folder.command("up --detach")
        fail(Exit.UNREACHABLE, f"No mailrig is running in {folder.path}: start one with `{start}`")
    found = variables(running, api_key)
    print_json(found) if as_json else print(*(_LINES[form](*each) for each in found.items()), sep="\n")
