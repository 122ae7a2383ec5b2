"""Keeps two studies from writing to one folder at once."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dynopt.diagnostics.problems import ModelError

_held: set[tuple[int, Path]] = set()  # each with the thread that holds it


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder. The system frees the lock if the process dies, so none is left stale."""
    claim = threading.get_ident(), folder.resolve()
    if claim in _held:
        yield
        return
    try:
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        handle = _acquire(folder)
    except BlockingIOError:
        message = f"Another study is using {folder}. Wait for it, or choose another folder."
        raise ModelError.about(message) from None
    except OSError as error:
        raise ModelError.about(f"Cannot write {folder}: {error.strerror}.") from None
    _held.add(claim)
    try:
        yield
    finally:
        _held.discard(claim)
        os.close(handle)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # if it is still empty, as after a mistake in the cards


def _acquire(folder: Path) -> int:
    if sys.platform == "win32":
        # A file that is open cannot be deleted there, and this one is deleted when it is closed.
        try:
            return os.open(folder / ".dynopt-lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            raise BlockingIOError from None
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        raise
    except OSError:
        pass  # some network drives have no locks, and a study should still run there
    return handle
