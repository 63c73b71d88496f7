"""Names that `typing` has only since Python 3.11. Only type checkers need `typing_extensions`."""

import sys
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if sys.version_info >= (3, 11):
    from typing import Self, Unpack
elif TYPE_CHECKING:
    from typing_extensions import Self, Unpack
else:
    Self = Any

    class Unpack(Generic[TypeVar("T")]):
        pass


__all__ = ["Self", "Unpack"]
