"""How the operator's commands reach the log."""

from collections.abc import Awaitable, Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from mailrig_cli.lean import import_leanly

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
