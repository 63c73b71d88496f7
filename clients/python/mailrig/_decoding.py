"""Turns the API's JSON into dataclasses. Unknown fields are ignored, so a newer server does no harm."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, field, fields, is_dataclass
from datetime import datetime, timedelta, timezone
from functools import cache
from types import MappingProxyType, UnionType
from typing import Any, TypeVar, get_args, get_origin

from mailrig._errors import MailrigError

T = TypeVar("T")
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def called(name: str) -> Any:
    """A field that the API calls something else."""
    return field(metadata=MappingProxyType({"json": name}))


@cache
def json_name(of: Field[Any]) -> str:
    first, *rest = of.name.split("_")
    return str(of.metadata.get("json", first + "".join(map(str.title, rest))))


def decode(kind: type[T], given: Any) -> T:
    try:
        decoded: T = _decode(kind, given)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise MailrigError(f"The reply is not one of mailrig's ({error!r}): check the URL.") from error
    return decoded


def _decode(kind: Any, given: Any) -> Any:
    origin = get_origin(kind)
    if origin is UnionType:
        return None if given is None else _decode(get_args(kind)[0], given)
    if origin is list:
        return [_decode(get_args(kind)[0], each) for each in given]
    if kind is datetime:
        if isinstance(given, str):
            # Python 3.10 does not read the Z.
            return datetime.fromisoformat(given.replace("Z", "+00:00"))
        return _EPOCH + timedelta(milliseconds=given)
    if origin is None and isinstance(kind, type) and is_dataclass(kind):
        return kind(**_fields(kind, given))
    return given


def _fields(kind: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    wanted = (each for each in fields(kind) if _is_required(each) or json_name(each) in given)
    return {each.name: _decode(each.type, given[json_name(each)]) for each in wanted}


def _is_required(of: Field[Any]) -> bool:
    return of.default is MISSING and of.default_factory is MISSING
