"""Compiled kernels on disk. A damaged or unwritable cache only costs time.

A kernel is machine code, so none is taken from where another user could have written it.
"""

import contextlib
import hashlib
import logging
import os
import stat
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

MOST_BYTES = 200_000_000
_DIGEST = hashlib.sha256().digest_size


def folder() -> Path:
    return Path(os.environ.get("DYNOPT_CACHE") or user_cache_path("dynopt"))


def fetch(key: str) -> bytes | None:
    path = folder() / f"{key}.kernel"
    try:
        if not _is_private(folder(), folder().stat()):
            return None
        with path.open("rb") as file:
            stored = file.read() if _is_private(path, os.fstat(file.fileno())) else b""
    except OSError:
        return None
    with contextlib.suppress(OSError):
        path.touch()
    content = stored[_DIGEST:]
    return content if stored[:_DIGEST] == _seal(key, content) else None


def keep(key: str, content: bytes) -> None:
    """The file appears whole or not at all, so processes need no lock."""
    with contextlib.suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        if not _is_private(folder(), folder().stat()):
            return
        handle, partial = tempfile.mkstemp(suffix=".kernel", dir=folder())
        with open(handle, "wb") as file:
            file.write(_seal(key, content) + content)
        os.replace(partial, folder() / f"{key}.kernel")
        _drop_least_used()


def _is_private(path: Path, status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # on Windows, the user's profile guards the folder
        return True
    if status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return True
    _warn_once(path)
    return False


@cache
def _warn_once(path: Path) -> None:
    logging.getLogger("dynopt").warning(
        f"Others can write to {path}, so no compiled model is taken from it. "
        "Make it private, or name another folder in DYNOPT_CACHE."
    )


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _drop_least_used() -> None:
    files = [(path.stat(), path) for path in folder().glob("*.kernel")]
    kept = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        kept += status.st_size
        if kept > MOST_BYTES:
            path.unlink(missing_ok=True)
