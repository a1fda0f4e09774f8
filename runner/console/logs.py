"""A run's log, on the screen and in its file, and its line of progress."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from campuszero.runner.console.printing import show

DETAIL = 15
"""The level of what a single run shows, and a sweep's job writes to its log file alone."""

_LINE_SECONDS = 2.0

log = logging.getLogger(__name__)
logging.addLevelName(DETAIL, "DETAIL")


class _Console(logging.Handler):
    def __init__(self, prefix: str) -> None:
        super().__init__(logging.INFO if prefix else DETAIL)
        self.prefix = prefix

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            show(f"{self.prefix}Warning: {record.getMessage()}", sys.stderr)
        else:
            show(f"{self.prefix}{record.getMessage()}")


@contextmanager
def logging_to(file: Path | None, prefix: str = "") -> Iterator[None]:
    """Send the product's log to the screen and a file. `prefix` tells the jobs of a sweep apart."""
    handlers: list[logging.Handler] = [_Console(prefix)]
    if file is not None:
        handlers.append(logging.FileHandler(file, encoding="utf-8", errors="replace"))
        handlers[-1].setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logger = logging.getLogger("campuszero")
    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.handlers = [*logger.handlers, *handlers]
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.handlers = [handler for handler in logger.handlers if handler not in handlers]
        for handler in handlers:
            handler.close()


@contextmanager
def progress_line(first: str, *, live: bool) -> Iterator[Callable[[str], None]]:
    """Gives a function that shows progress: in place on a terminal, and elsewhere as a line now and then."""
    log.info(first)
    live, shown = live and sys.stdout.isatty(), time.monotonic()

    def log_if_due(text: str) -> None:
        nonlocal shown
        if time.monotonic() - shown >= _LINE_SECONDS:
            shown = time.monotonic()
            log.log(logging.DEBUG if live else DETAIL, "  %s", text)

    if not live:
        yield log_if_due
        return

    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    parts = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*parts, transient=True, refresh_per_second=4) as display:
        task = display.add_task("")

        def update(text: str) -> None:
            display.update(task, description=text)
            log_if_due(text)

        yield update
