"""Why a message was not delivered, with the exit status that sendmail's callers know (sysexits.h)."""

from enum import IntEnum


class Status(IntEnum):
    USAGE = 64
    DATAERR = 65
    NOUSER = 67
    UNAVAILABLE = 69
    TEMPFAIL = 75
    NOPERM = 77
    CONFIG = 78


class Failure(Exception):
    def __init__(self, status: Status, sentence: str) -> None:
        super().__init__(sentence)
        self.status = status
