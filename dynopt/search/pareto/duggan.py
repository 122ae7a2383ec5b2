"""The rank-and-roulette GA of Duggan, "Using Multiple Objective Optimisation to Generate Policy
Insights for System Dynamics Models" (2005). The paper gives no crossover rate; 0.7 is assumed."""

from itertools import count

import numpy as np

from dynopt.arrays import Array, Indices
from dynopt.search.pareto.archive import undominated
from dynopt.search.task import Point, Task, Trials

_CROSSOVER, _MUTATION = 0.7, 0.05


def ranks(costs: Array) -> Array:
    """Each layer of undominated points ranks as the number of points not yet ranked."""
    ranked, left = np.zeros(len(costs)), np.arange(len(costs))
    while len(left):
        layer = undominated(costs[left], keep_equal=True)
        ranked[left[layer]], left = len(left), left[~layer]
    return ranked


def crossed(first: Array, second: Array, points: Indices) -> tuple[Array, Array]:
    head = np.arange(first.shape[-1]) < points
    return np.where(head, first, second), np.where(head, second, first)


def rank_and_roulette(task: Task, _: Point) -> Trials[str]:
    rng, size = task.rng, task.population or 100
    x = rng.random((size, task.size))
    for generation in count(1):
        scores = yield x
        if generation == task.generations:
            break
        feasible = scores.cost == 0
        weights = np.ones(size)
        weights[feasible] = ranks(scores.details()[feasible]) + (size - feasible.sum())
        x = x[rng.choice(size, size, p=weights / weights.sum())]
        pairs = size // 2
        points = rng.integers(1, max(task.size, 2), (pairs, 1))
        points[rng.random(pairs) >= _CROSSOVER] = task.size
        x[:pairs], x[pairs : 2 * pairs] = crossed(x[:pairs], x[pairs : 2 * pairs], points)
        mutants = np.flatnonzero(rng.random(size) < _MUTATION)
        x[mutants, rng.integers(task.size, size=len(mutants))] = rng.random(len(mutants))
    return "generations"
