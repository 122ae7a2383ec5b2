"""Profile-likelihood intervals. Both ends of every parameter are sought in the same batches."""

from dataclasses import dataclass, replace

import numpy as np

from dynopt.search.driver import complete
from dynopt.search.finish import polish
from dynopt.search.task import Array, Point, Task, Trials, embedded, limited, together, tried
from dynopt.studies.fitting.evidence import Evidence
from dynopt.studies.scoring import Scorer

_RUNS_EACH = 400  # for each parameter, at one point of a profile
_AT_A_BOUND = 1e-4  # of the range


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    open_low: bool  # the data allow values down to the end of the range
    open_high: bool
    held_low: list[str]  # other parameters that are at the end of their range there
    held_high: list[str]


def profile_intervals(
    scorer: Scorer, task: Task, best: Point
) -> tuple[dict[str, Interval], list[str]]:
    limit = Evidence.of(scorer.study).limit(best.cost)
    lowest = [best.cost]
    searches = [
        _end(task, best, axis, side, limit, lowest) for axis in range(task.size) for side in (0, 1)
    ]
    ends = iter(complete(together(searches), scorer.scores))
    intervals = {}
    for axis, parameter in enumerate(scorer.space.parameters):
        low, high = next(ends), next(ends)
        least, most = sorted(float(scorer.space.decode(end)[axis]) for end in (low, high))
        intervals[parameter.name] = Interval(
            low=least,
            high=most,
            open_low=bool(low[axis] == 0),
            open_high=bool(high[axis] == 1),
            held_low=_holding(scorer, low, axis),
            held_high=_holding(scorer, high, axis),
        )
    warnings = []
    if min(lowest) < best.cost - 0.05 * (limit - best.cost):
        warnings.append("Profiling found a better fit than the search did. Use a larger --budget.")
    return intervals, warnings


def _holding(scorer: Scorer, end: Array, axis: int) -> list[str]:
    """The other parameters whose ranges stop the profile at this end, if the data would not."""
    if end[axis] in (0, 1):
        return []
    space, cost = scorer.space, scorer.measure(scorer.space.decode(end[None])).cost[0]
    names = []
    for other in np.flatnonzero((np.minimum(end, 1 - end) < _AT_A_BOUND) & (space.levels == 0)):
        # One with no effect may rest anywhere. One that presses on its bound does worse inside.
        inside = end.copy()
        inside[other] += np.copysign(10 * _AT_A_BOUND, 0.5 - end[other])
        if other != axis and scorer.measure(space.decode(inside[None])).cost[0] > cost:
            names.append(space.parameters[other].name)
    return names


def _end(
    task: Task, best: Point, axis: int, bound: int, limit: float, lowest: list[float]
) -> Trials[Array]:
    """Steps outwards until the profile passes the limit, then closes in on where it does."""
    others = np.arange(task.size) != axis
    rest = replace(task, start=best.x[others], levels=task.levels[others])

    def profile(place: float, near: Point) -> Trials[Point]:
        x = near.x.copy()
        x[axis] = place
        point = yield from tried(x[None])
        if others.any():
            part = Point(x[others], point.cost)
            refit = limited(polish(rest, part, rough=True), _RUNS_EACH * task.size, part)
            part = yield from embedded(refit, x, others)
            x[others], point = part.x, Point(x, part.cost)
        lowest.append(point.cost)
        return point

    def height(point: Point) -> float:
        """Nearly a straight line in the parameter, and 1 at the limit."""
        return float(np.sqrt(max(point.cost - best.cost, 0) / max(limit - best.cost, 1e-300)))

    inside, step = best, max(1e-4, task.grain[axis])
    while inside.x[axis] != bound:
        place = float(np.clip(inside.x[axis] + (2 * bound - 1) * step, 0, 1))
        if (outside := (yield from profile(place, inside))).cost > limit:
            break
        inside, step = outside, min(3 * step, max(0.1, task.grain[axis]))
    else:
        return inside.x
    for attempt in range(40):
        width = outside.x[axis] - inside.x[axis]
        if abs(width) <= max(task.grain[axis], 1e-4 * abs(outside.x[axis] - best.x[axis])):
            break
        share = (1 - height(inside)) / (height(outside) - height(inside))
        share = np.clip(share, 0.01, 0.99) if attempt % 3 < 2 and share > 0 else 0.5
        point = yield from profile(inside.x[axis] + share * width, inside)
        if abs(height(point) - 1) < 1e-4:
            return point.x
        inside, outside = (inside, point) if point.cost > limit else (point, outside)
    return inside.x
