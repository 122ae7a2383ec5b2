"""Answers a resumed search's batches from the stored costs, for as long as they fit."""

from collections import deque
from collections.abc import Callable
from itertools import islice

import numpy as np

from dynopt.arrays import Array
from dynopt.studies.execution.checkpoints.records import BEST, COSTS, Best, Stored
from dynopt.studies.execution.penalties import ORDINARY

# Format 1 has no best points to fall back on. But a local finish that rounds differently rejoins
# the stored path when the next fresh start comes, so that is sought among so many batches.
_DETOUR = 2000
_SPOT_CHECKED = 16  # candidates of a batch


class Recall:
    def __init__(self, stored: Stored) -> None:
        self.stored = stored
        self._patience = _DETOUR if stored.format == 1 else 1
        self._batches = (entry for entry in stored.entries() if entry.kind == COSTS)
        self._ahead = deque(islice(self._batches, self._patience))
        self._passed = self._missed = 0
        self._scale = 0.0  # of the first costs

    @property
    def is_used_up(self) -> bool:
        return not self._ahead

    @property
    def is_lost(self) -> bool:
        return self._missed >= self._patience

    @property
    def has_strayed(self) -> bool:
        return self._missed > 0

    def costs(self, key: int, rows: int) -> Array | None:
        for place, entry in enumerate(self._ahead):
            if entry.number == key and len(entry.table) == rows:
                for _ in range(place + 1):
                    self._ahead.popleft()
                self._ahead.extend(islice(self._batches, place + 1))
                self._passed, self._missed = self._passed + place + 1, 0
                return entry.table
        self._missed += 1
        return None

    def is_stale(self, candidates: Array, costs: Array, compute: Callable[[Array], Array]) -> bool:
        """Another release may have scored the study wrongly. Ever fewer batches are checked."""
        if self.stored.is_ours or self._passed.bit_count() > 1:
            return False
        then, now = costs[:_SPOT_CHECKED], compute(candidates[:_SPOT_CHECKED].copy())
        if then.shape != now.shape:
            return True
        self._scale = self._scale or float(abs(then[abs(then) < ORDINARY]).max(initial=0))
        same = np.isclose(then, now, rtol=1e-3, atol=1e-9 * self._scale, equal_nan=True)
        return bool(same.all(axis=1).mean() < 0.75)

    def last_best(self) -> tuple[Best | None, int]:
        """The last best points in the file, and how many of the batches before them are unused."""
        best, batches, before = None, 0, 0
        for entry in self.stored.entries():
            if entry.kind == COSTS:
                batches += 1
            elif entry.kind == BEST:
                best, before = Best(entry.number, entry.table), batches
        return best, before - self._passed

    def close(self) -> None:
        self._batches.close()
