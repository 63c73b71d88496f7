"""MongoDB. This is the only module that imports motor."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

from motor.motor_asyncio import AsyncIOMotorClient, AsyncIOMotorCollection
from pymongo import errors, monitoring

from mailrig_contracts.patterns import regex
from mailrig_runtime.documents import Document
from mailrig_runtime.errors import SetupError, Unavailable

Collection: TypeAlias = AsyncIOMotorCollection[Document]

# With these a read could miss what was written before it, or a request outlast MAILRIG_SERVER_TIMEOUT.
# Without a `w` the server's own applies, which on a replica set is a majority.
_IGNORED_OPTION = regex(
    r"(?i)(?!w=majority$|readPreference=primary$)"
    r"(readPreference|readPreferenceTags|maxStalenessSeconds|readConcernLevel|timeoutMS|w)=.*"
)
_WRONG_LOGIN = (
    "refuses the login",
    "check the user and the percent-encoded password in MAILRIG_MONGO_URL, and add ?authSource=admin "
    "if the user was made in that database",
)
_REFUSALS = {
    "AuthenticationFailed": _WRONG_LOGIN,
    "MechanismUnavailable": ("does not offer this kind of login", "check authMechanism in MAILRIG_MONGO_URL"),
    "Unauthorized": (
        "does not let this login read and write",
        "put a user in MAILRIG_MONGO_URL who has the role readWrite on the URL's database",
    ),
}
_UNTRUSTED = (
    "has a certificate that is not trusted",
    "set tlsCAFile in MAILRIG_MONGO_URL to its authority, and use a host that it names",
)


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
        # The driver would take half of such a password for a host or a database, and quote it.
        if re.match(r"[^/]*//[^/?]*(/[^?]*|\?[^=]*)@", url):
            raise SetupError("MAILRIG_MONGO_URL is not valid: percent-encode its user and password.")
        url, self.ignored_options = _without_ignored_options(url)
        try:
            self._client: AsyncIOMotorClient[Document] = AsyncIOMotorClient(
                url,
                serverSelectionTimeoutMS=int(timeout * 1000),
                socketTimeoutMS=int(timeout * 3000),
                event_listeners=[self._interruptions],
            )
            self._database = self._client.get_default_database("mailrig")
        except (errors.ConfigurationError, errors.InvalidName, ValueError) as error:
            is_cut = re.search(r"\?.*@", url)
            problem = (
                "check its options, and percent-encode its password" if is_cut else str(error).rstrip(".")
            )
            raise SetupError(f"MAILRIG_MONGO_URL is not valid: {problem}.") from None
        self._collections: dict[str, Collection] = {}

    def __getitem__(self, name: str) -> Collection:
        if name not in self._collections:
            self._collections[name] = self._database[name]
        return self._collections[name]

    @property
    def interruptions(self) -> int:
        """Grows whenever a connection breaks. A killed mongod comes back without its last writes."""
        return self._interruptions.count

    async def create_with_small_pages(self, name: str) -> None:
        """To get a document that it has not cached, MongoDB unpacks its whole page, of up to 128 KB."""
        engine = {"wiredTiger": {"configString": "leaf_page_max=8KB"}}
        # A hosted service may refuse the option. The first write then makes an ordinary collection.
        with suppress(errors.OperationFailure):
            await self._database.command("create", name, storageEngine=engine)

    async def check_login(self) -> None:
        """A step of starting: raises `SetupError` if it refuses us, and `Unavailable` while it is away."""
        nothing: Document = {"_id": {"$in": []}}
        with outages_as_unavailable():
            try:
                member = await self._database.command("isMaster")
                # Only with directConnection does the driver settle for another member than the primary.
                if member.get("secondary") and member.get("primary"):
                    raise SetupError(
                        "MAILRIG_MONGO_URL leads to a secondary, whose reads can be stale: "
                        "remove directConnection from it, and name the replica set's members."
                    )
                await self["positions"].find_one(nothing)
                await self["positions"].delete_one(nothing)
            except errors.ConfigurationError as error:
                # The driver looks up a mongodb+srv name, and learns the server's version, on first use.
                raise Unavailable("the database (MongoDB) is not found in DNS, or is too old") from error
            except errors.PyMongoError as error:
                if refusal := _refusal(error):
                    raise SetupError(f"The database (MongoDB) {refusal[0]}: {refusal[1]}.") from None
                raise

    def close(self) -> None:
        self._client.close()


def _without_ignored_options(url: str) -> tuple[str, list[str]]:
    """The URL that is used, and the names of the options that it has lost."""
    start, _, query = url.partition("?")
    options = re.split("[&;]", query)
    ignored = [each for each in options if _IGNORED_OPTION.fullmatch(each)]
    if not ignored:
        return url, []
    kept = "&".join(each for each in options if each not in ignored)
    return f"{start}?{kept}".removesuffix("?"), list(
        dict.fromkeys(each.partition("=")[0] for each in ignored)
    )


def _refusal(error: errors.PyMongoError) -> tuple[str, str] | None:
    """The cause and the cure, if this is a wrong set-up and no outage."""
    if not isinstance(error, errors.OperationFailure):
        return _UNTRUSTED if "CERTIFICATE_VERIFY_FAILED" in str(error) else None
    details = error.details or {}
    # Atlas has one code for all that its proxy refuses.
    if details.get("codeName") == "AtlasError" and "auth" in details.get("errmsg", "").lower():
        return _WRONG_LOGIN
    return _REFUSALS.get(details.get("codeName", ""))


@contextmanager
def outages_as_unavailable() -> Iterator[None]:
    try:
        yield
    except (errors.ConnectionFailure, errors.OperationFailure) as error:
        if refusal := _refusal(error):
            problem = refusal[0]
        elif isinstance(error, errors.OperationFailure):
            problem = f"answers {(error.details or {}).get('codeName', error.code)}"
        else:
            problem = "is not answering"
        raise Unavailable(f"the database (MongoDB) {problem}") from error
