"""Starts and stops the sender's reactions."""

from contextlib import AbstractAsyncContextManager
from functools import partial

from mailrig_contracts.events.emails import EmailQueued
from mailrig_core.commands import Commands
from mailrig_runtime.listeners import Listeners
from mailrig_runtime.reactions import Reaction, reacting
from mailrig_sender.dispatch import dispatch


def running(commands: Commands, listeners: Listeners) -> AbstractAsyncContextManager[None]:
    return reacting(commands.runtime, Reaction("sender", (EmailQueued,), partial(dispatch, commands)))
