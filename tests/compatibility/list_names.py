"""Prints the routes, flags, settings and client names of whichever mailrig is on the import path."""

import dataclasses
import importlib
import inspect
import pkgutil
import re

import typer.main
from fastapi import APIRouter

import mailrig
import mailrig_gateway
from mailrig import pytest_plugin
from mailrig_cli.main import app
from mailrig_runtime.settings import Settings


def routes():
    for found in pkgutil.walk_packages(mailrig_gateway.__path__, "mailrig_gateway."):
        for router in vars(importlib.import_module(found.name)).values():
            for route in router.routes if isinstance(router, APIRouter) else ():
                for method in getattr(route, "methods", ()):
                    yield f"route {method} {re.sub('{.*?}', '0', route.path)}"


def flags(command, path="command mailrig"):
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{path} argument {number}" for number in range(len(arguments)))
    for option in command.params:
        if option not in arguments:
            yield from (f"{path} {name}" for name in (*option.opts, *option.secondary_opts))
    for name, below in getattr(command, "commands", {}).items():
        yield from flags(below, f"{path} {name}")


def client_names(path, value):
    yield path
    if inspect.isclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        yield from (f"{path}.{field.name}" for field in fields)
        for name in dir(value):
            if name == "__init__" or not name.startswith("_"):
                yield from client_names(f"{path}.{name}", getattr(value, name))
    elif inspect.isfunction(value):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
                yield f"{path}({each.name}=)"
            if each.kind == each.POSITIONAL_OR_KEYWORD:
                yield f"{path}({each.name} at {place})"


print(*routes(), *flags(typer.main.get_command(app)), sep="\n")
print(*(f"setting {name}" for name in Settings.model_fields), sep="\n")
print(
    *(f"fixture {name}" for name, each in vars(pytest_plugin).items() if "Fixture" in type(each).__name__),
    sep="\n",
)
for public in mailrig.__all__:
    print(*client_names(f"client {public}", getattr(mailrig, public)), sep="\n")
