"""Pattern searches, which need no slopes and so cope with kinks and whole numbers."""

import numpy as np

from dynopt.arrays import Array
from dynopt.search.task import Point, Task, Trials, better, tried

_SMALLEST_STEP = 1e-9


def hooke_jeeves(task: Task, base: Point) -> Trials[str]:
    """Follows DYSMOD's Search Decision Rule: one parameter at a time, repeating a move that
    worked."""
    step = 0.1
    while step > _SMALLEST_STEP:
        steps = np.maximum(step, task.grain)
        found = yield from _explore(base, steps)
        if not found.cost < base.cost:
            if (steps == task.grain).all():
                break
            step /= 2
        # A move smaller than half a step is rounding error, and would repeat for ever.
        while found.cost < base.cost:
            move, base = found.x - base.x, found
            if (abs(move) > steps / 2).any():
                ahead = yield from tried(np.clip(base.x + move, 0, 1)[None])
                found = yield from _explore(ahead, steps)
    return "converged"


def _explore(point: Point, steps: Array) -> Trials[Point]:
    for axis, step in enumerate(steps):
        for signed in (step, -step):
            x = point.x.copy()
            x[axis] = min(max(x[axis] + signed, 0), 1)
            if (
                x[axis] != point.x[axis]
                and (trial := (yield from tried(x[None]))).cost < point.cost
            ):
                point = trial
                break
    return point


def compass(task: Task, point: Point, step: float) -> Trials[Point]:
    """Tries every axis in both directions at once, then all the moves that helped together."""
    axes = np.concatenate([np.eye(task.size), -np.eye(task.size)])
    while step > _SMALLEST_STEP:
        steps = np.maximum(step, task.grain)
        points = np.clip(point.x + axes * steps, 0, 1)
        costs = (yield points).cost
        gains = point.cost - costs > 1e-13 * abs(costs)
        if gains.any():
            combined = np.clip(point.x + (axes[gains] * steps).sum(axis=0), 0, 1)
            point = Point(points[costs.argmin()], float(costs.min()))
            if gains.sum() > 1:
                point = better(point, (yield from tried(combined[None])))
            step = min(2 * step, 0.25)
        elif (steps == task.grain).all():
            break
        else:
            step /= 8
    return point
