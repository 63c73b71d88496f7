"""Shows on stderr how far a long task has come."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

# Few, since each may hold a message of the largest size.
_AT_ONCE = 8


@contextmanager
def progress_bar(title: str, total: int, or_lines: bool = False) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes how much is done. Only a terminal gets the bar.

    With `or_lines`, anything else gets a line for each tenth.
    """
    console, tenths = Console(stderr=True), 0
    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())

    def show(done: int) -> None:
        nonlocal tenths
        progress.update(task, completed=min(done, total))
        if or_lines and not console.is_terminal and 10 * done // total > tenths:
            tenths = 10 * done // total
            console.out(f"{title}: {done:,} of {total:,}", highlight=False)

    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        task = progress.add_task(title, total=total)
        yield show


async def work_through(
    title: str, keys: Sequence[str], work: Callable[[str], Awaitable[None]], or_lines: bool = False
) -> None:
    """Works on a few keys at a time, and stops at the first failure."""
    waiting, done = iter(keys), 0

    async def take_turns() -> None:
        nonlocal done
        for key in waiting:
            await work(key)
            show(done := done + 1)

    with progress_bar(title, len(keys), or_lines) as show:
        try:
            async with asyncio.TaskGroup() as group:
                for _ in range(_AT_ONCE):
                    group.create_task(take_turns())
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
