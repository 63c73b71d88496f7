"""Tests a document in memory against a MongoDB query, so that a filter is written only once."""

import operator
import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from mailrig_contracts.patterns import regex
from mailrig_runtime.documents import Document

Test: TypeAlias = Callable[[Any], bool]
_COMPARISONS = {"$gt": operator.lt, "$gte": operator.le, "$lt": operator.gt, "$lte": operator.ge}


def containing(text: str) -> Document:
    """As text, never as a pattern. MongoDB takes no NUL in one."""
    return {"$regex": re.escape(text).replace("\0", r"\x00")}


def matcher(query: Document) -> Callable[[Document], bool]:
    """Raises `KeyError` for an operator that is not known here."""
    return _all_of([_clause(name, condition) for name, condition in query.items()])


def _all_of(tests: list[Test]) -> Test:
    def holds(value: Any) -> bool:
        # A loop, since each waiting request runs this for each new email, and `all` takes twice as long.
        for test in tests:  # noqa: SIM110
            if not test(value):
                return False
        return True

    return tests[0] if len(tests) == 1 else holds


def _clause(name: str, condition: Any) -> Test:
    if name.startswith("$"):
        tests = [matcher(each) for each in condition]
        return {
            "$and": _all_of(tests),
            "$or": lambda document: any(test(document) for test in tests),
            "$nor": lambda document: not any(test(document) for test in tests),
        }[name]
    test = _condition(condition)
    outer, _, inner = name.partition(".")
    if inner:
        return lambda document: test(document[outer].get(inner))
    return lambda document: test(document.get(outer))


def _condition(condition: Any) -> Test:
    if not isinstance(condition, dict):
        return _for_any(partial(operator.eq, condition))
    flags = re.IGNORECASE if condition.get("$options") == "i" else 0
    return _all_of([_operator(*each, flags) for each in condition.items() if each[0] != "$options"])


def _operator(name: str, operand: Any, flags: int) -> Test:
    match name:
        case "$in":
            return _for_any(frozenset(operand).__contains__)
        case "$exists":
            return lambda value: (value is not None) == operand
        case "$regex":
            search = regex(operand, flags).search
            return _for_any(lambda value: value is not None and search(value) is not None)
        case "$elemMatch":
            return _for_any(_condition(operand))
    return _for_any(partial(_COMPARISONS[name], operand))


def _for_any(test: Test) -> Test:
    """A list passes if one of its items does."""
    return lambda value: any(map(test, value)) if isinstance(value, (list, tuple)) else test(value)
