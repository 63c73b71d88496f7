import re

import pytest

from mailrig_contracts.patterns import mended, regex


@pytest.mark.parametrize(
    ("pattern", "wanted"),
    [
        (r"(?:a|b)*+c", r"(?:a|b|(?!))*+c"),
        (rb"((?:\))++){1,3}+", rb"((?:\)|(?!))++|(?!)){1,3}+"),
        (r"\)*+[)*+][^])?+](a)*", r"\)*+[)*+][^])?+](a)*"),
    ],
)
def test_only_possessive_groups_are_mended(pattern, wanted):
    assert mended(pattern) == wanted
    assert re.compile(wanted).groups == re.compile(pattern).groups


def test_a_possessive_group_gives_back_what_its_failed_try_took():
    assert regex("(?:ab?c)*+").match("aca")[0] == "ac"
