"""`mailrig up`: starts the servers and the services, keeps them running, and stops them."""

import http.client
import itertools
import os
import resource
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from mailrig_cli.embedded import worker as worker_process
from mailrig_cli.embedded.children import Child, stop_all
from mailrig_cli.embedded.data_dir import DataFolder, Running, UpProcess
from mailrig_cli.embedded.mail_store import blob_dir_of, settle_store
from mailrig_cli.embedded.servers import Servers
from mailrig_cli.needs import ports_of
from mailrig_runtime.errors import SetupError
from mailrig_runtime.process.listeners import Listeners, authority, local_address, mail_ports, open_listeners
from mailrig_runtime.settings import Settings, variable

# SMTP gets a process, and so a core, of its own. More processes would cost more memory than they gain.
_WORKERS = (("sender", "webhooks", "quota", "cleanup", "gateway"), ("ingest",))


def supervise(
    settings: Settings,
    folder: DataFolder,
    fsync: bool,
    on_ready: Callable[[Running], None] = lambda running: None,
    is_detached: bool = False,
) -> None:
    _raise_open_file_limit()
    with ExitStack() as stack:
        stack.enter_context(folder.claimed())
        folder.write("process.json", process := UpProcess(pid=os.getpid(), is_detached=is_detached))
        # Before the signals are caught, since a migration may take long and can be cut off anywhere.
        settle_store(folder, settings)
        stopping = _Stopping()
        servers = stack.enter_context(Servers(folder))
        # Held here, the ports stay open while a worker restarts: clients wait instead of being refused.
        purposes = [port for services in _WORKERS for port in ports_of(services)]
        listeners = open_listeners(settings, [*purposes, "metrics"])
        provided: dict[str, Any] = {
            "mongo_url": settings.mongo_url or servers.start_mongo(wait=False),
            "nats_url": settings.nats_url or servers.start_nats(fsync),
            **folder.secret_keys(settings),
            **mail_ports(listeners),
        }
        if not settings.s3_url:
            provided["blob_dir"] = str(blob_dir_of(folder, settings))
            provided["blob_fsync"] = fsync or settings.blob_fsync
        if settings.smtp_tls_self_signed and not settings.smtp_tls_cert:
            from mailrig_runtime.process.certificates import ensure_self_signed

            files = ensure_self_signed(folder.subfolder("tls"), settings.domain)
            provided["smtp_tls_cert"], provided["smtp_tls_key"] = map(str, files)
        # With flags and the environment too, so that the workers and the operator's commands agree.
        provided = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True) | provided

        metrics = servers.scratch / "metrics"
        metrics.mkdir()
        environment = {variable(name): str(value) for name, value in provided.items()}
        environment = {**os.environ, **environment, "PROMETHEUS_MULTIPROC_DIR": str(metrics)}

        workers: list[Child] = []
        stack.callback(stop_all, workers)
        for services in _WORKERS:
            servers.start(worker := _worker(services, folder, listeners, environment))
            workers.append(worker)
        stack.enter_context(_serving_metrics(listeners, metrics))

        smtp_host, smtp_port = local_address(listeners["smtp"])
        running = Running(
            url=f"http://{authority(listeners['http'])}",
            smtp_host=smtp_host,
            smtp_port=smtp_port,
            smtps_port=local_address(listeners["smtps"])[1] if "smtps" in listeners else None,
            metrics_url=f"http://{authority(listeners['metrics'])}/metrics",
            settings=provided,
        )
        folder.write("running.json", running)
        if _wait_until_ready(servers, workers, listeners, stopping):
            folder.write("process.json", process.model_copy(update={"is_ready": True}))
            on_ready(running)
            _keep_running(servers, workers, stopping)


class _Stopping:
    """Set by a signal. A flag, because taking a lock inside a signal handler can deadlock."""

    requested = False

    def __init__(self) -> None:
        for signum in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signum, self._request)
        # `nohup` ignores this one, and means it.
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, self._request)

    def _request(self, *_: object) -> None:
        self.requested = True


def _raise_open_file_limit() -> None:
    """Each waiting request holds a descriptor, and the usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _serving_metrics(listeners: Listeners, files: Path) -> AbstractContextManager[None]:
    # Imported only once the workers run, or they could not start as copies of this process.
    from prometheus_client import CollectorRegistry
    from prometheus_client.multiprocess import MultiProcessCollector

    from mailrig_runtime.process.metrics import serving_metrics

    registry = CollectorRegistry()
    MultiProcessCollector(registry, str(files))  # type: ignore[no-untyped-call]
    return serving_metrics(listeners["metrics"], registry)


def _worker(
    services: tuple[str, ...], folder: DataFolder, listeners: Listeners, environment: dict[str, str]
) -> Child:
    descriptors = {
        port: [each.fileno() for each in listeners[port]] for port in ports_of(services) if port in listeners
    }
    arguments = [str(folder.path), ",".join(services)]
    arguments += [f"{purpose}={','.join(map(str, numbers))}" for purpose, numbers in descriptors.items()]
    return Child(
        services[-1],
        # -P keeps the current folder off the import path, where a user's `email.py` would shadow Python's.
        [sys.executable, "-P", "-m", worker_process.__name__, *arguments],
        environment,
        descriptors=list(itertools.chain(*descriptors.values())),
        main=partial(worker_process.main, *arguments),
    )


def _wait_until_ready(
    servers: Servers, workers: list[Child], listeners: Listeners, stopping: _Stopping
) -> bool:
    probe = threading.Thread(target=_probe_until_ready, args=(listeners,), daemon=True)
    probe.start()
    while not stopping.requested:
        if servers.check_started() and not probe.is_alive():
            return True
        for worker in workers:
            if (status := worker.process.poll()) == os.EX_CONFIG:
                # It has said why.
                sys.exit(1)
            if status is not None:
                raise SetupError(f"The {worker.name} service stopped while starting: see its output above.")
        probe.join(0.05) if probe.is_alive() else time.sleep(0.02)
    return False


def _probe_until_ready(listeners: Listeners) -> None:
    while True:
        gateway = http.client.HTTPConnection(*local_address(listeners["http"]))
        with suppress(OSError, http.client.HTTPException), closing(gateway):
            gateway.request("GET", "/ready?reading=true")
            if gateway.getresponse().status == 200:
                with socket.create_connection(local_address(listeners["smtp"])) as smtp:
                    if smtp.recv(3):
                        return
        time.sleep(0.05)


def _keep_running(servers: Servers, workers: list[Child], stopping: _Stopping) -> None:
    for turn in itertools.count():
        if stopping.requested:
            return
        if turn % 10 == 0:
            servers.end_those_stuck_on_a_full_disk()
        for child in [*servers.children, *workers]:
            if child.is_due_for_restart():
                _say(f"{child.name} stopped with status {child.process.returncode}; restarting it.")
                try:
                    servers.start(child)
                except (SetupError, OSError) as error:
                    # A full disk, for one, which may pass.
                    _say(str(error))
        time.sleep(0.1)


def _say(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr)
