"""How a command ends on Ctrl-C or SIGTERM, and the warnings that cannot wait for its end."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from dynopt.api.support import is_compiling
from dynopt.cli.shared import warn

_INTERRUPTED = 130


@contextmanager
def terminating_like_ctrl_c() -> Iterator[None]:
    """A job scheduler stops a search with SIGTERM, and the best so far should be saved."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def exit_interrupted() -> NoReturn:
    if is_compiling():  # Python would wait for the compiler, which cannot be stopped
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(_INTERRUPTED)
    sys.exit(_INTERRUPTED)


class _AtOnce(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn([record.getMessage()])


@contextmanager
def warning_at_once() -> Iterator[None]:
    log, handler = logging.getLogger("dynopt"), _AtOnce()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
