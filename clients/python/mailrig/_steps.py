"""How one piece of logic serves both `Client` and `AsyncClient`.

Each operation is written once, as a generator that yields requests and pauses and does no I/O.
A transport carries them out, blocking or awaiting, and sends back each reply's body or throws its error.
"""

from collections.abc import Callable, Coroutine, Generator, Mapping
from dataclasses import dataclass, field
from functools import wraps
from types import MethodType
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeAlias, TypeVar, overload
from urllib.parse import quote

from mailrig._decoding import decode
from mailrig._typing import Self

__tracebackhide__ = True

P = ParamSpec("P")
R = TypeVar("R")
_PAGE = 1000


@dataclass(frozen=True)
class Request:
    """A call of the API. Values that are None are left out."""

    method: str
    path: str
    query: Mapping[str, Any] = field(default_factory=dict)
    json: Mapping[str, Any] | None = None
    form: Mapping[str, str | None] = field(default_factory=dict)
    file: tuple[str, bytes, str] | None = None
    idempotency_key: str | None = None


@dataclass(frozen=True)
class Download:
    """A signed link, which gets no key: it may be on another host."""

    url: str


@dataclass(frozen=True)
class Pause:
    seconds: float


Step: TypeAlias = Request | Download | Pause
Steps: TypeAlias = Generator[Step, Any, R]


def path(*segments: str) -> str:
    if wrong := [each for each in segments if not isinstance(each, str)]:
        raise TypeError(f"Expected an id, not {type(wrong[0]).__name__}: pass its .id")
    # Dots too, or an id of `..` would lead to another route.
    return "/api/" + "/".join(quote(each, safe="").replace(".", "%2E") for each in segments)


def fetch(kind: type[R], request: Request) -> Steps[R]:
    return decode(kind, (yield request))


def listed(route: str, name: str, limit: int | None = None, **query: Any) -> Steps[list[Any]]:
    """The items of a list, over as many pages as it takes."""
    if limit is not None and limit < 0:
        raise ValueError("limit must be 0 or more")
    items: list[Any] = []
    while limit is None or len(items) < limit:
        size = _PAGE if limit is None else min(limit - len(items), _PAGE)
        page = yield Request("GET", route, {**query, "limit": size})
        items += decode(list[Any], page.get(name))
        if not page.get("nextCursor"):
            break
        # Only the first page is waited for.
        query |= {"cursor": page["nextCursor"], "wait": None, "min": None}
    return items


class Runner(Protocol):
    def run(self, steps: Steps[R]) -> R: ...
    def close(self) -> None: ...


class AsyncRunner(Protocol):
    async def run(self, steps: Steps[R]) -> R: ...
    async def close(self) -> None: ...


class Blocking:
    _transport: Runner


class Awaiting:
    _transport: AsyncRunner


class operation(Generic[P, R]):
    """Makes steps a plain method on a `Blocking` class, and a coroutine method on an `Awaiting` one."""

    def __init__(self, steps: Callable[Concatenate[Any, P], Steps[R]]) -> None:
        self._steps = steps
        self.__doc__ = steps.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: Blocking, owner: type) -> Callable[P, R]: ...
    @overload
    def __get__(self, instance: Awaiting, owner: type) -> Callable[P, Coroutine[Any, Any, R]]: ...
    def __get__(self, instance: Any, owner: type) -> Any:
        @wraps(self._steps)
        def blocking(this: Any, /, *args: P.args, **kwargs: P.kwargs) -> Any:
            return this._transport.run(self._steps(this, *args, **kwargs))

        @wraps(self._steps)
        async def awaiting(this: Any, /, *args: P.args, **kwargs: P.kwargs) -> Any:
            return await this._transport.run(self._steps(this, *args, **kwargs))

        # A real function, so that `help`, `inspect` and `mock.create_autospec` see an ordinary method.
        function = awaiting if issubclass(owner, Awaiting) else blocking
        return function if instance is None else MethodType(function, instance)
