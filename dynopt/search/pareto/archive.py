"""Pareto fronts: the archive of what nothing beats, and which part of it matters."""

from dataclasses import dataclass, field

import numpy as np

from dynopt.arrays import Array, Mask
from dynopt.search.driver import Outcome
from dynopt.search.task import Scores

_ARCHIVE = 1000


def undominated(costs: Array, keep_equal: bool = False) -> Mask:
    import moocore

    return (
        moocore.is_nondominated(costs, keep_weakly=keep_equal)
        if len(costs)
        else np.zeros(0, dtype=bool)
    )


def scaled_to_core(costs: Array, front: Array, start: Array | None) -> Array:
    """Costs on a scale that shrinks the front's far tails, so that they get few of its points.

    It is nearly linear over the middle of the front, or up to the start's costs if those are
    nearer, and logarithmic beyond.
    """
    best = front.min(axis=0)
    unit = 4 * np.median(front - best, axis=0)
    if start is not None and (front < start).all(axis=1).any():
        unit = np.minimum(unit, np.maximum(2 * (start - best), 1e-4 * np.ptp(front, axis=0)))
    unit = np.where(unit > 0, unit, np.maximum(np.ptp(front, axis=0), 1e-9 * abs(best) + 1e-300))
    return np.log1p(np.log1p(np.clip((costs - best) / unit, 0, 1e300)))


def spread_out(places: Array, count: int) -> list[int]:
    """The extremes, then always the point farthest from those chosen so far."""
    picks = list(dict.fromkeys(places.argmin(axis=0).tolist()))[:count]
    squares = (places**2).sum(axis=1)
    apart = squares[:, None] + squares - 2 * places @ places.T
    nearest = apart[picks].min(axis=0)
    nearest[picks] = -np.inf
    while len(picks) < min(count, len(places)):
        picks.append(pick := int(nearest.argmax()))
        np.minimum(nearest, apart[pick], out=nearest)
        nearest[pick] = -np.inf
    return picks


def knee(costs: Array, start: Array | None) -> int:
    """The point that bulges most towards the ideal: the least sum of scaled costs."""
    return int(scaled_to_core(costs, costs, start).sum(axis=1).argmin())


@dataclass
class Archive(Outcome):
    """Here a score's cost is how far it breaks the constraints, and its details are its costs."""

    batches: list[tuple[Array, Array]] = field(default_factory=list)
    _waiting: int = 0
    _start: Array | None = None

    def record(self, points: Array, scores: Scores) -> None:
        super().record(points, scores)
        feasible = scores.cost == 0
        if not self.batches and feasible[0]:
            self._start = scores.details()[0]
        self.batches.append((points[feasible], scores.details()[feasible]))
        self._waiting += len(points)
        if self._waiting > 4 * _ARCHIVE:
            self.batches, self._waiting = [self._merged(2 * _ARCHIVE, _ARCHIVE)], 0

    def front(self, most: int) -> Array:
        return self._merged(most, most)[0]

    def _merged(self, above: int, thinned: int) -> tuple[Array, Array]:
        points, costs = (np.concatenate(part) for part in zip(*self.batches, strict=True))
        kept = undominated(costs)
        points, costs = points[kept], costs[kept]
        if len(points) > above:
            picks = spread_out(scaled_to_core(costs, costs, self._start), thinned)
            points, costs = points[picks], costs[picks]
        return points, costs
