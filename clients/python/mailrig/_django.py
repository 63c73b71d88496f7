"""Points Django's mail at an instance, past the in-memory backend that its test set-up installs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pytest

from mailrig._server import Server

_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
# For an open instance. Django does not log in with an empty one.
_ANY_PASSWORD = "open"
_TIMEOUT = 30


@contextmanager
def sending_to(server: Server, mailbox: str, request: pytest.FixtureRequest) -> Iterator[None]:
    try:
        import django
        from django.conf import settings
        from django.test import override_settings
    except ImportError:
        raise pytest.fail.Exception("mailrig_django needs Django, which is not installed.", False) from None

    # Django 6.1 has MAILERS, and refuses the older settings in a project that defines it.
    if django.VERSION >= (6, 1) and hasattr(settings, "MAILERS"):
        changes = _mailers(server, mailbox, ["default", *settings.MAILERS])
    else:
        changes = _email_settings(server, mailbox)
    if shared := _settings_fixture(request):
        # Overrides must end in the reverse of their order, and the test may add its own to that fixture.
        for name, value in changes.items():
            setattr(shared, name, value)
        yield
    else:
        with override_settings(**changes):
            yield


def _settings_fixture(request: pytest.FixtureRequest) -> object | None:
    try:
        found: object = request.getfixturevalue("settings")
    except pytest.FixtureLookupError:
        return None
    # A project may have a fixture of its own by that name.
    return found if type(found).__module__.startswith("pytest_django") else None


def _mailers(server: Server, mailbox: str, aliases: list[str]) -> dict[str, Any]:
    options = {
        "host": server.smtp_host,
        "port": server.smtp_port,
        "username": mailbox,
        "password": server.api_key or _ANY_PASSWORD,
        "timeout": _TIMEOUT,
    }
    return {"MAILERS": {alias: {"BACKEND": _BACKEND, "OPTIONS": options} for alias in aliases}}


def _email_settings(server: Server, mailbox: str) -> dict[str, Any]:
    return {
        "EMAIL_BACKEND": _BACKEND,
        "EMAIL_HOST": server.smtp_host,
        "EMAIL_PORT": server.smtp_port,
        "EMAIL_HOST_USER": mailbox,
        "EMAIL_HOST_PASSWORD": server.api_key or _ANY_PASSWORD,
        "EMAIL_USE_TLS": False,
        "EMAIL_USE_SSL": False,
        "EMAIL_TIMEOUT": _TIMEOUT,
    }
