"""The system's Chromium, which can reach this machine and nothing else."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.harness.peers import program

FLAGS = [
    "--no-sandbox",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


@contextmanager
def chromium():
    """Yields a Playwright `Browser`.

    While it is open an event loop runs in this thread, so `asyncio.run` (and `Up.new_org`) must be
    called from another, and no async test can run. Keep it for a module at most.
    """
    executable = program("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=FLAGS) as browser,
    ):
        yield browser
