"""The search for slow input, on a clock that the parser under test moves itself."""

from types import SimpleNamespace

import pytest

from tests.fuzz import growth


@pytest.mark.parametrize(
    ("cost", "is_reported"),
    [(lambda size: size * 1e-5, False), (lambda size: size * 1e-6 + size**2 * 1e-10, True)],
    ids=["slow but linear", "quadratic"],
)
def test_only_time_that_grows_faster_than_size_is_reported(monkeypatch, cost, is_reported):
    spent = []
    monkeypatch.setattr(growth, "time", SimpleNamespace(process_time=lambda: sum(spent)))

    slow = growth.too_slow(lambda data: spent.append(cost(len(data))), growth.Shape(b"<", b"a", b">"))

    assert (slow is not None) == is_reported
