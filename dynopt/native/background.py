"""Compiles on a thread of its own. LLVM cannot be interrupted, and numba may swallow a Ctrl-C."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")

_NAME = "dynopt compiler"
_PAUSE = 0.1  # seconds; on Windows, a wait with no end would not notice Ctrl-C


def interruptibly(work: Callable[[], T]) -> T:
    """After a Ctrl-C the work goes on unheeded, and Python waits for it before it exits."""
    future: Future[T] = Future()

    def carry_out() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=carry_out, name=_NAME).start()
    while not future.done():
        wait([future], _PAUSE)
    return future.result()


def is_compiling() -> bool:
    return any(thread.name == _NAME for thread in threading.enumerate())
