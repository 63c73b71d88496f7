"""One module for each parser. A new file here is a new target, if it has these four names.

`WORDS`    bytes that mean something to the parser, for the fuzzer to put in
`seeds()`  inputs to start from
`read()`   runs the parser alone on some bytes, so that it can be timed
`check()`  asserts what must hold for any bytes
"""

import importlib
import pkgutil

NAMES = sorted(module.name for module in pkgutil.iter_modules(__path__))


def load(name):
    return importlib.import_module(f"{__name__}.{name}")
