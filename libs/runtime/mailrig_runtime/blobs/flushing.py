"""Flushes a whole file system, for writes that were not flushed one by one."""

import asyncio
import ctypes
import os
import sys

from mailrig_runtime.errors import Unavailable


async def flush(folder: str) -> None:
    try:
        await asyncio.to_thread(_flush_file_system, folder)
    except OSError as error:
        raise Unavailable("the blob store's disk could not be flushed") from error


def _flush_file_system(folder: str) -> None:
    if sys.platform != "linux":
        os.sync()
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        if ctypes.CDLL(None, use_errno=True).syncfs(descriptor):
            raise OSError(ctypes.get_errno(), "syncfs failed")
    finally:
        os.close(descriptor)
