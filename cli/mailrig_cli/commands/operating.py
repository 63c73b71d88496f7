"""How the operator's commands reach the log."""

from collections.abc import Awaitable, Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from mailrig_cli.lean import import_leanly
from mailrig_runtime.errors import SetupError

if TYPE_CHECKING:
    from mailrig_core.commands import Commands
    from mailrig_runtime.settings import Required

T = TypeVar("T")


def operate(
    data_dir: Path | None, command: Callable[["Commands"], Awaitable[T]], needs: "Collection[Required]" = ()
) -> T:
    import_leanly()
    from mailrig_cli import operator

    return operator.operate(data_dir, command, needs)


def operate_on_data(
    data_dir: Path | None, command: Callable[["Commands"], Awaitable[T]], needs: "Collection[Required]" = ()
) -> T:
    """Takes a mistyped folder for a mistake, and not for a new instance."""
    import_leanly()
    from mailrig_cli.operator import local_folder

    if (local := local_folder(data_dir)) and not local.has_data:
        raise SetupError(
            f"There is no mailrig data in {local.path}: pass --data-dir, or set MAILRIG_NATS_URL."
        )
    return operate(data_dir, command, needs)
