"""Has glibc give memory back to the system. With another C library this does nothing."""

import ctypes

from mailrig_contracts.limits import MIB

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def map_large_blocks() -> None:
    """Left alone, glibc learns from one large email to keep a block of that size for each thread."""
    if glibc := _glibc():
        glibc.mallopt(_M_MMAP_THRESHOLD, MIB)
        glibc.mallopt(_M_TRIM_THRESHOLD, 2 * MIB)


def return_free_memory() -> None:
    """What was freed between blocks that are in use is kept until this is called."""
    if glibc := _glibc():
        glibc.malloc_trim(0)


def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None)
    return library if hasattr(library, "gnu_get_libc_version") else None
