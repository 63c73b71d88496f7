import threading
from collections.abc import Iterator

import pytest
from signup_app import App

import mailrig


@pytest.fixture(scope="session")
def app_url(mailrig_server: mailrig.Server) -> Iterator[str]:
    """Runs the app, with mailrig as its SMTP server."""
    with App(0, mailrig_server.smtp_host, mailrig_server.smtp_port) as app:
        threading.Thread(target=app.serve_forever, args=(0.05,), daemon=True).start()
        yield app.url
        app.shutdown()
