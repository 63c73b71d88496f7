"""Starts and stops cleanup's work."""

from contextlib import AbstractAsyncContextManager

from mailrig_cleanup.archiver import Archiver
from mailrig_core.commands import Commands
from mailrig_runtime.listeners import Listeners
from mailrig_runtime.tasks import in_background


def running(commands: Commands, listeners: Listeners) -> AbstractAsyncContextManager[None]:
    return in_background("archiver", Archiver(commands.runtime).run)
