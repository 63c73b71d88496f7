"""Logging: readable lines on a terminal, JSON elsewhere. No secret and no mail body is ever logged."""

import logging
import sys

import structlog
from structlog.typing import FilteringBoundLogger, Processor

from mailrig_runtime.process.metrics import counter

logger: FilteringBoundLogger = structlog.get_logger()

UNHANDLED = counter("mailrig_unhandled_errors", "Errors that no code expected", "place", "event-loop")


def report_unhandled(place: str, error: BaseException) -> None:
    """Logs and counts a bug. `place` is a fixed word, because it becomes a metric label."""
    UNHANDLED.labels(place).inc()
    logger.error("unhandled error", place=place, exc_info=error)


class _LibraryLogs(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        logger.log(record.levelno, record.getMessage(), library=record.name, exc_info=record.exc_info)


def configure_logging(level: str) -> None:
    render: list[Processor]
    if sys.stderr.isatty():
        # The default formatter prints local variables, which hold keys and mail.
        console = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
        render = [structlog.processors.TimeStamper("%H:%M:%S", utc=False), console]
    else:
        render = [
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ]
    structlog.configure(
        processors=[structlog.processors.add_log_level, *render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_LibraryLogs()], force=True)
    # These quote what clients sent, or repeat failures that mailrig reports itself.
    for library in ("mail.log", "urllib3", "python_multipart"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
