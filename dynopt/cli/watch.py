"""Repeats a command whenever a file that it reads is saved."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NoReturn

import click

from dynopt.api.model import Model
from dynopt.cli.shared import Inputs, tell
from dynopt.diagnostics.problems import ModelError, listed, printable

_PAUSE = 0.2  # seconds between looks

Stamps = dict[Path, tuple[int, int, int] | None]


def watch(inputs: Inputs, command: Callable[[Model], object], *others: Path) -> NoReturn:
    data = (name.partition("=")[2] if name.startswith("?") else name for name in inputs.data)
    stamps = _stamps([inputs.model, *inputs.cards, *map(Path, data), *others])
    while True:
        click.clear()
        model = None
        try:
            model = inputs.load()
            command(model)
        except ModelError as error:
            tell(error.problems)
        # A file stays watched even if a mistake kept it from being read this time. The older
        # stamps win, so that a save during the run is not missed.
        if model:
            stamps |= _stamps(path for path in model.files if path not in stamps)
        names = printable(listed(path.name for path in stamps))
        click.echo(f"\n{time.strftime('%X')}  Watching {names}. Ctrl-C stops.", err=True)
        stamps = _after_a_save(stamps)


def _after_a_save(stamps: Stamps) -> Stamps:
    """An editor may save in several steps, so wait for the files to change and then to rest."""
    last = stamps
    while True:
        time.sleep(_PAUSE)
        now = _stamps(stamps)
        if now == last != stamps:
            return now
        last = now


def _stamps(paths: Iterable[Path]) -> Stamps:
    return {path: _stamp(path) for path in paths}


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
