"""Differential evolution with self-adapting rates: JADE (Zhang and Sanderson 2009), no archive."""

from itertools import count

import numpy as np

from dynopt.search.task import Point, Task, Trials, alike, whole_lanes


def default_population(task: Task) -> int:
    return whole_lanes(min(max(48, 8 * task.size), 320, task.budget / 30))


def differential_evolution(
    task: Task, start: Point | None, tolerance: float = 1e-10
) -> Trials[str]:
    rng, size = task.rng, max(task.population or default_population(task), 4)
    x = task.spread(size)
    cost = (yield x).cost.copy()
    if start:
        x[cost.argmax()], cost[cost.argmax()] = start.x, start.cost
    rows = np.arange(size)
    mean_scale, mean_crossover = 0.5, 0.7
    for generation in count(1):
        if generation == task.generations:
            return "generations"
        if alike(cost.min(), cost.max(), tolerance) or np.ptp(x, axis=0).max() < tolerance:
            break
        draws = rng.random((5, size))
        scale = np.clip(mean_scale + 0.1 * np.tan(np.pi * (draws[0] - 0.5)), 0.1, 1)
        crossover = mean_crossover + 0.1 * rng.standard_normal(size)
        elite = cost.argsort()[(draws[1] * max(2, size // 6)).astype(int)]
        first = (rows + 1 + (draws[2] * (size - 1)).astype(int)) % size
        second = (first + 1 + (draws[3] * (size - 1)).astype(int)) % size
        mutant = x + scale[:, None] * (x[elite] - x + x[first] - x[second])
        mutant = np.where(mutant < 0, x / 2, np.where(mutant > 1, (x + 1) / 2, mutant))
        crossed = rng.random(x.shape) < crossover[:, None]
        crossed[rows, (draws[4] * task.size).astype(int)] = True
        trial = np.where(crossed, mutant, x)

        trial_cost = (yield trial).cost
        if (won := trial_cost < cost).any():
            mean_scale += 0.1 * (scale[won] @ scale[won] / scale[won].sum() - mean_scale)
            mean_crossover += 0.1 * (min(max(crossover[won].mean(), 0), 1) - mean_crossover)
        kept = trial_cost <= cost
        x[kept], cost[kept] = trial[kept], trial_cost[kept]
    return "converged"
