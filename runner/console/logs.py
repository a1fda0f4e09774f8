"""A run's log, on the screen and in its file, and its line of progress."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

from campuszero.runner.console.printing import show
from campuszero.runner.job import ShowProgress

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
        bars = sys.modules.get("tqdm")
        with bars.tqdm.external_write_mode() if bars else nullcontext():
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
def progress_line(heading: str, stream: TextIO | None) -> Iterator[ShowProgress]:
    """Gives a function that shows progress: as a bar on `stream`, and in the log as a line now and then."""
    log.info(heading)
    shown, bar = time.monotonic(), None
    if stream is not None:
        from tqdm import tqdm

        bar = tqdm(
            total=1.0, desc=heading, file=stream, leave=False, miniters=0, bar_format="|{bar:20}| {desc}"
        )

    def update(text: str, share: float) -> None:
        nonlocal shown
        if bar is not None:
            bar.set_description_str(text, refresh=False)
            bar.update(share - bar.n)
        if time.monotonic() - shown >= _LINE_SECONDS:
            shown = time.monotonic()
            log.log(DETAIL if bar is None else logging.DEBUG, "  %s", text)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
