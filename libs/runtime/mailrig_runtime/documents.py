"""What MongoDB stores. It stands apart from `database`, so that a worker process need not load the driver."""

from typing import Any, TypeAlias

Document: TypeAlias = dict[str, Any]
