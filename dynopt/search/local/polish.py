"""The local methods that finish a search, chosen by the shape of the problem."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dynopt.arrays import Array
from dynopt.search.local.pattern import compass
from dynopt.search.local.quasi_newton import quasi_newton
from dynopt.search.local.scipy_methods import Score, yielding
from dynopt.search.task import Point, Task, Trials, embedded, limited

_DIFFERENCE = 1e-7
_MARGIN = 1e-10  # SLSQP ends just outside its constraints, so it aims just inside


def descend(task: Task, point: Point, rough: bool = False) -> Trials[Point]:
    """Follows slopes in the continuous parameters."""
    smooth = task.levels == 0
    if task.shape == "plain" or not smooth.any() or not np.isfinite(point.cost):
        return (yield from quasi_newton(task, point, 1e-6 if rough else 1e-11))
    solve = _least_squares if task.shape == "squares" else _within_constraints
    solver = yielding(lambda score: solve(_Local(score), point.x[smooth], 1e-6 if rough else 1e-14))
    return (yield from limited(embedded(solver, point.x, smooth), np.inf, point))


def polish(task: Task, point: Point, rough: bool = False) -> Trials[Point]:
    point = yield from descend(task, point, rough)
    if rough and not task.levels.any() and np.isfinite(point.cost):
        return point
    stepped = yield from compass(task, point, 1e-3 if np.isfinite(point.cost) else 0.25)
    moved_a_level = (abs(stepped.x - point.x) > task.grain / 2)[task.levels > 0].any()
    return (yield from descend(task, stepped, rough)) if moved_a_level else stepped


class _Local:
    """A point's details and their slopes, which one batch gives together."""

    def __init__(self, score: Score) -> None:
        self.score = score
        self.x: Array | None = None

    def at(self, x: Array) -> "_Local":
        if self.x is None or not np.array_equal(x, self.x):
            steps = np.where(x + _DIFFERENCE > 1, -_DIFFERENCE, _DIFFERENCE)
            details = self.score(np.vstack([x, x + np.diag(steps)])).details()
            self.x, self.values = (
                x.copy(),
                np.nan_to_num(details[0], nan=1e100, posinf=1e100, neginf=-1e100),
            )
            self.slopes = np.nan_to_num((details[1:] - details[0]).T / steps, posinf=0, neginf=0)
        return self


def _quietly(solve: Callable[[], Any]) -> None:
    """A solver that breaks down has still tried points, and the best of them is kept."""
    try:
        solve()
    except (ValueError, np.linalg.LinAlgError):
        return


def _least_squares(local: _Local, start: Array, tolerance: float) -> None:
    from scipy.optimize import least_squares

    tolerances = dict.fromkeys(("ftol", "xtol"), tolerance)
    _quietly(
        lambda: least_squares(
            lambda x: local.at(x).values.clip(-1e100, 1e100),
            start,
            lambda x: local.at(x).slopes.clip(-1e100, 1e100),
            bounds=(0, 1),
            x_scale="jac",
            gtol=None,
            max_nfev=100,
            **tolerances,
        )
    )


def _within_constraints(local: _Local, start: Array, tolerance: float) -> None:
    from scipy.optimize import minimize

    scale = abs(local.at(start).slopes[0]).max() or 1
    constraints = {
        "type": "ineq",
        "fun": lambda x: -local.at(x).values[1:] - _MARGIN,
        "jac": lambda x: -local.at(x).slopes[1:],
    }
    _quietly(
        lambda: minimize(
            lambda x: local.at(x).values[0] / scale,
            start,
            jac=lambda x: local.at(x).slopes[0] / scale,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=constraints,
            options={"ftol": tolerance * 100, "maxiter": 60},
        )
    )
