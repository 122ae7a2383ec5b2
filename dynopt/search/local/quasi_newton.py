"""A quasi-Newton finish whose slopes and line search each take one batch."""

import numpy as np

from dynopt.arrays import Array, Mask
from dynopt.search.task import LANES, Point, Task, Trials, tried

_DIFFERENCE = 1e-6
_LENGTHS = np.concatenate([[4, 2, 1.4, 1, 0.7, 0.5], 0.25 / 3.0 ** np.arange(LANES - 6)])[:, None]


def quasi_newton(task: Task, point: Point, tolerance: float = 1e-11) -> Trials[Point]:
    """BFGS over the continuous parameters that no bound is holding."""
    smooth = task.levels == 0
    if not smooth.any() or not np.isfinite(point.cost):
        return point
    curvature: Array | None = None
    slope = yield from _slope(point, smooth)
    while True:
        free = smooth & ~((point.x <= 0) & (slope > 0)) & ~((point.x >= 1) & (slope < 0))
        if not slope[free].any():
            return point
        direction = _direction(slope, curvature, free)
        found = yield from tried(np.clip(point.x + _LENGTHS * direction, 0, 1))
        if not point.cost - found.cost > tolerance * abs(point.cost):
            if curvature is None:
                return found if found.cost < point.cost else point
            curvature = None
            continue
        new_slope = yield from _slope(found, smooth)
        curvature = _updated(curvature, found.x - point.x, new_slope - slope)
        point, slope = found, new_slope


def _slope(point: Point, smooth: Mask) -> Trials[Array]:
    """Central differences; one-sided at a bound or beside a failed trial."""
    steps = _DIFFERENCE * np.eye(len(point.x))[smooth]
    points = np.clip(np.concatenate([point.x + steps, point.x - steps]), 0, 1)
    costs = (yield points).cost
    usable = np.isfinite(costs)
    above, below = np.split(np.where(usable, costs, point.cost), 2)
    widths = np.where(usable, abs(points - point.x).sum(axis=1), 0).reshape(2, -1).sum(axis=0)
    slope = np.zeros(len(point.x))
    slope[smooth] = np.nan_to_num((above - below) / widths, posinf=1e300, neginf=-1e300)
    return slope


def _direction(slope: Array, curvature: Array | None, free: Mask) -> Array:
    direction = np.zeros(len(slope))
    if curvature is not None:
        try:
            direction[free] = -np.linalg.solve(curvature[np.ix_(free, free)], slope[free])
        except np.linalg.LinAlgError:
            direction[:] = np.nan
    if curvature is None or not np.isfinite(direction).all():
        direction = np.where(free, -0.1 * slope / abs(slope[free]).max(), 0)
    return direction / max(1, abs(direction).max())


def _updated(curvature: Array | None, step: Array, change: Array) -> Array | None:
    bend = step @ change
    if not bend > 1e-10 * np.linalg.norm(step) * np.linalg.norm(change):
        return curvature
    if curvature is None:
        curvature = np.eye(len(step)) * bend / (step @ step)
    pushed = curvature @ step
    return curvature + np.outer(change, change) / bend - np.outer(pushed, pushed) / (step @ pushed)
