"""`mailrig secret-key`: the steps of a rotation."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from mailrig_cli.commands.operating import operate_on_data
from mailrig_cli.commands.options import DataDir
from mailrig_cli.lean import import_leanly
from mailrig_runtime.errors import SetupError

if TYPE_CHECKING:
    from mailrig_cli.embedded.data_dir import DataFolder
    from mailrig_core.commands import Commands

app = typer.Typer(help="Rotate the secret key.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def renew(data_dir: DataDir = None) -> None:
    """Make a new key for `mailrig up`, and keep its present one as an old key."""
    folder = _keeper_of_the_key(data_dir)
    from mailrig_cli.embedded.data_dir import new_secret_key

    with folder.editing():
        kept = folder.instance()
        keys = {"secret_key": new_secret_key(), "old_secret_keys": (kept.secret_key, *kept.old_secret_keys)}
        folder.write("instance.json", kept.model_copy(update=keys))
    restart = "Restart `mailrig up`, and then run" if folder.running() else "Now run"
    print(f"Made a new key. {restart} `{folder.command('secret-key reseal')}`.")


@app.command()
def reseal(data_dir: DataDir = None) -> None:
    """Encrypt the stored secrets with the current key, so that they need no old one."""

    async def run(commands: "Commands") -> None:
        from mailrig_core import secret_key

        runtime = commands.runtime
        await secret_key.try_secret_key(runtime)
        # With a key that the replicas lack, as a mistyped one, this would lock them out of every secret.
        if others := await runtime.processes_with_another_key():
            raise SetupError(
                f"Running processes sign with another key ({others} of them):"
                " give every replica and this command the same MAILRIG_SECRET_KEY first."
            )
        count = await secret_key.reseal(runtime)
        use = await secret_key.key_use(runtime)
        print(f"Resealed {count:,} of {use.by_key.total():,} stored secrets.")
        if use.unreadable:
            raise SetupError(
                f"No key opens {use.unreadable:,} of them: add theirs to MAILRIG_OLD_SECRET_KEYS."
            )
        if use.old:
            raise SetupError("A replica still encrypts with an old key: restart it, and run this again.")
        print("None of them needs an old key.")

    _check_is_restarted(data_dir)
    operate_on_data(data_dir, run)


@app.command()
def drop_old(data_dir: DataDir = None) -> None:
    """Forget the old keys that `mailrig up` keeps. Links that were signed with them stop working."""

    async def count_in_need(commands: "Commands") -> int:
        from mailrig_core.secret_key import key_use

        return (await key_use(commands.runtime)).old

    folder = _keeper_of_the_key(data_dir)
    _check_is_restarted(data_dir)
    if operate_on_data(data_dir, count_in_need):
        raise SetupError(
            f"Stored secrets need an old key: run `{folder.command('secret-key reseal')}` first."
        )
    with folder.editing():
        kept = folder.instance()
        folder.write("instance.json", kept.model_copy(update={"old_secret_keys": ()}))
    restart = " Restart `mailrig up`, which takes them until then." if folder.running() else ""
    print(f"Dropped the old keys.{restart}" if kept.old_secret_keys else "There is no old key.")


def _keeper_of_the_key(data_dir: Path | None) -> "DataFolder":
    import_leanly()
    from mailrig_cli.operator import local_folder
    from mailrig_runtime.settings import load_settings

    folder = local_folder(data_dir)
    if folder and not folder.has_data:
        raise SetupError(f"There is no mailrig data in {folder.path}: pass --data-dir.")
    if folder:
        kept, running = folder.instance(), folder.running()
        given = running.settings["secret_key"] if running else load_settings().secret_key
        if given in (None, kept.secret_key, *kept.old_secret_keys):
            return folder
    raise SetupError(
        "This instance's key is not one that `mailrig up` keeps:"
        " change MAILRIG_SECRET_KEY and MAILRIG_OLD_SECRET_KEYS instead."
    )


def _check_is_restarted(data_dir: Path | None) -> None:
    import_leanly()
    from mailrig_cli.operator import local_folder

    folder = local_folder(data_dir)
    running = folder.running() if folder else None
    if folder and running and running.settings["secret_key"] in folder.instance().old_secret_keys:
        raise SetupError("`mailrig up` still runs with its old key: restart it first.")
