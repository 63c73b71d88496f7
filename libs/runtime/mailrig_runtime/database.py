"""MongoDB. This is the only module that imports motor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from motor.motor_asyncio import AsyncIOMotorClient, AsyncIOMotorCollection
from pymongo import errors, monitoring

from mailrig_runtime.errors import SetupError, Unavailable

Document: TypeAlias = dict[str, Any]
Collection: TypeAlias = AsyncIOMotorCollection[Document]


class _Interruptions(monitoring.ConnectionPoolListener):
    count = 0

    def _count(self, event: object) -> None:
        self.count += 1

    def _ignore(self, event: object) -> None:
        pass

    pool_cleared = connection_closed = _count
    pool_created = pool_ready = pool_closed = connection_created = connection_ready = _ignore
    connection_check_out_started = connection_check_out_failed = _ignore
    connection_checked_out = connection_checked_in = _ignore


class Database:
    def __init__(self, url: str, timeout: float) -> None:
        self._interruptions = _Interruptions()
        try:
            self._client: AsyncIOMotorClient[Document] = AsyncIOMotorClient(
                url,
                serverSelectionTimeoutMS=int(timeout * 1000),
                socketTimeoutMS=int(timeout * 3000),
                event_listeners=[self._interruptions],
            )
            self._database = self._client.get_default_database("mailrig")
        except (errors.ConfigurationError, ValueError) as error:
            raise SetupError(f"MAILRIG_MONGO_URL is not valid: {error}.") from None
        self._collections: dict[str, Collection] = {}

    def __getitem__(self, name: str) -> Collection:
        if name not in self._collections:
            self._collections[name] = self._database[name]
        return self._collections[name]

    @property
    def interruptions(self) -> int:
        """Grows whenever a connection breaks. A killed mongod comes back without its last writes."""
        return self._interruptions.count

    def close(self) -> None:
        self._client.close()


@contextmanager
def outages_as_unavailable() -> Iterator[None]:
    try:
        yield
    except errors.ConnectionFailure as error:
        raise Unavailable("the database (MongoDB) is not answering") from error
    except errors.OperationFailure as error:
        name = (error.details or {}).get("codeName", error.code)
        raise Unavailable(f"the database (MongoDB) answers {name}") from error
