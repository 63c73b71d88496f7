"""The snippets in the README and the docs."""

import re

from tests.harness.mail import ROOT


def snippet(page, language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    (found,) = (block for block in blocks if containing in block)
    return found
