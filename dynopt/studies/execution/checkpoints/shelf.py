"""The checkpoints in a folder: the current one, and those that were set aside for it."""

import filecmp
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from dynopt.diagnostics.problems import ModelError
from dynopt.studies.execution.checkpoints.identity import obstacle
from dynopt.studies.execution.checkpoints.records import Stored

FILE_NAME = "checkpoint.dynopt"
_MOST_FINISHED = 3


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.folder, self.current = folder, folder / FILE_NAME
        self.partial = folder / f".{FILE_NAME}"  # the folder is locked, so one name will do

    def furthest(self, study: dict[str, Any]) -> Stored | None:
        """Gives the furthest checkpoint that the study can be resumed from."""
        usable = [
            s for s in self._readable([self.current, *self._aside()]) if not obstacle(s, study)
        ]
        return max(usable, key=lambda stored: stored.work, default=None)

    def refuse_another(self, study: dict[str, Any]) -> None:
        if self.current.exists() and (reason := obstacle(Stored.read(self.current), study)):
            raise ModelError.about(f"Cannot resume from {self.current}: {reason}")

    def set_aside(self) -> Path | None:
        """Makes room for a new checkpoint. Gives the current one's new name, if it holds work."""
        if not self.current.exists():
            return None
        if any(stored.size == stored.start for stored in self._readable([self.current])):
            self.current.unlink()
            return None
        names = (self.folder / f"checkpoint.{number}.dynopt" for number in count(1))
        return self.current.replace(next(name for name in names if not name.exists()))

    def tidy(self) -> None:
        """Clears up after a study has finished. An unfinished checkpoint is never deleted."""
        finished = [stored for stored in self._readable(self._aside()) if stored.is_finished()]
        copies = [s for s in finished if filecmp.cmp(s.path, self.current, shallow=False)]
        others = sorted((s for s in finished if s not in copies), key=lambda s: -s.work)
        for stored in copies + others[_MOST_FINISHED:]:
            stored.path.unlink()

    def _aside(self) -> list[Path]:
        return sorted(self.folder.glob("checkpoint.[0-9]*.dynopt"))

    def _readable(self, paths: list[Path]) -> list[Stored]:
        found = []
        for path in paths:
            with suppress(OSError, ModelError):
                found.append(Stored.read(path))
        return found
