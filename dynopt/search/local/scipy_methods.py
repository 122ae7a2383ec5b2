"""SciPy's local methods, turned inside out so that they yield their points like the others."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np

from dynopt.arrays import Array
from dynopt.search.task import Point, Scores, Task, Trials

Score = Callable[[Array], Scores]


class _Abandoned(BaseException):
    pass


def yielding(solve: Callable[[Score], Any]) -> Trials[None]:
    """Run a solver that calls back for its scores. It gets a thread, but only one side runs."""
    asked: SimpleQueue[Array | BaseException | None] = SimpleQueue()
    told: SimpleQueue[Scores | None] = SimpleQueue()

    def score(points: Array) -> Scores:
        asked.put(np.clip(np.nan_to_num(np.atleast_2d(points)), 0, 1))
        if (scores := told.get()) is None:
            raise _Abandoned
        return scores

    def work() -> None:
        try:
            with np.errstate(all="ignore"):
                solve(score)
            asked.put(None)
        except BaseException as error:
            asked.put(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        while (request := asked.get()) is not None:
            if isinstance(request, BaseException):
                raise request
            told.put((yield request))
    finally:
        told.put(None)


def powell(task: Task, start: Point) -> Trials[str]:
    """Powell's conjugate directions, the family that Vensim's optimiser belongs to."""
    from scipy.optimize import minimize

    def solve(score: Score) -> None:
        # Folding, where SciPy's own bounds would make each line search jump across the whole range.
        def cost(angles: Array) -> float:
            return min(float(score((1 - np.cos(angles)) / 2).cost[0]), 1e300)

        options = {"xtol": 1e-6, "ftol": 1e-11, "direc": 0.2 * np.eye(task.size)}
        options |= {"maxfev": task.budget, "maxiter": task.budget}
        minimize(cost, np.arccos(1 - 2 * start.x), method="Powell", options=options)

    yield from yielding(solve)
    return "converged"


class _NotPositive(Exception):
    pass


def model_based(task: Task, start: Point) -> Trials[None]:
    """COBYQA, which fits a quadratic to the runs so far and so needs very few of them.

    Costs often span orders of magnitude, so their logarithm is fitted while they are positive.
    """
    from scipy.optimize import minimize

    def solve(score: Score, logarithmic: bool = start.cost > 0) -> None:
        seen = []

        def cost(x: Array) -> float:
            value = start.cost if np.array_equal(x, start.x) else float(score(x).cost[0])
            if logarithmic and value <= 0:
                raise _NotPositive
            if np.isfinite(value):
                seen.append(np.log(value) if logarithmic else value / (abs(start.cost) or 1))
                return seen[-1]
            return max(seen, default=0) + 1

        options = {"initial_tr_radius": 0.1, "final_tr_radius": 1e-6, "maxfev": task.budget}
        try:
            minimize(cost, start.x, method="COBYQA", bounds=[(0, 1)] * task.size, options=options)
        except _NotPositive:
            solve(score, logarithmic=False)

    return yielding(solve)
