"""CMA-ES, from Hansen's "The CMA Evolution Strategy: A Tutorial" (2016), with positive weights.

It works on whole populations: the `cmaes` package spends longer on each point than a run takes.
"""

from itertools import count

import numpy as np

from dynopt.arrays import Array
from dynopt.search.task import Point, Task, Trials, alike, best_of, better, whole_lanes

_MARGIN = 0.05


def default_population(size: int) -> int:
    return whole_lanes(4 + 3 * np.log(size))


def adapt(task: Task, centre: Array, sigma: float, population: int) -> Trials[Point]:
    """Searches until the population agrees or it makes no more headway."""
    n, parents = task.size, max(population // 2, 1)
    weights = np.log(parents + 0.5) - np.log(np.arange(1, parents + 1))
    weights /= weights.sum()
    mass = 1 / (weights @ weights)
    c_sigma = (mass + 2) / (n + mass + 5)
    damping = 1 + 2 * max(0, np.sqrt((mass - 1) / (n + 1)) - 1) + c_sigma
    c_path = (4 + mass / n) / (n + 4 + 2 * mass / n)
    c_one = 2 / ((n + 1.3) ** 2 + mass)
    c_rank = min(1 - c_one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
    expected_length = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
    refresh = max(1, int(1 / (10 * n * (c_one + c_rank))))
    patience = 40 + 150 * n // population + 3 * n

    mean, covariance = centre.copy(), np.eye(n)
    axes, scales = np.eye(n), np.ones(n)
    sigma_path, path = np.zeros(n), np.zeros(n)
    best, typical, improved = Point(centre, np.inf), np.inf, 0
    for generation in count(1):
        z = task.rng.standard_normal((population, n))
        y = (z * scales) @ axes.T
        points = _into_cube(mean + sigma * y)
        scores = yield points
        order = scores.cost.argsort(kind="stable")
        best = better(best, best_of(points, scores))
        if (median := scores.cost[order[parents]]) < typical:
            typical, improved = median, generation
        agreed = generation > 5 and alike(scores.cost[order[0]], scores.cost[order[-1]], 1e-7)
        if agreed or generation - improved > patience or generation == task.generations:
            break

        chosen = y[order[:parents]]
        move = weights @ chosen
        mean += sigma * move
        whitened = axes @ (weights @ z[order[:parents]])
        sigma_path += c_sigma * (np.sqrt((2 / c_sigma - 1) * mass) * whitened - sigma_path)
        length = np.sqrt(sigma_path @ sigma_path) / expected_length
        calm = length < (1.4 + 2 / (n + 1)) * np.sqrt(1 - (1 - c_sigma) ** (2 * generation))
        if calm:
            path += c_path * (np.sqrt((2 / c_path - 1) * mass) * move - path)
            covariance *= 1 - c_one - c_rank
        else:  # the path only fades, and the covariance makes up for what that leaves out
            path -= c_path * path
            covariance *= 1 - c_one - c_rank + c_one * c_path * (2 - c_path)
        covariance += c_one * path[:, None] * path + (c_rank * weights * chosen.T) @ chosen
        sigma *= np.exp(min(1, c_sigma / damping * (length - 1)))
        if generation % refresh == 0:
            variances, axes = np.linalg.eigh(covariance)
            if variances[0] < 1e-15 * variances[-1] or sigma * np.sqrt(variances[-1]) < 1e-10:
                break
            scales = np.sqrt(variances)
        sigma = min(sigma, 1 / scales[-1])
    return best


def _into_cube(z: Array) -> Array:
    """Mirrors at the bounds and rounds the corner, so that an optimum on a bound is a
    smooth one."""
    span = 1 + 2 * _MARGIN
    folded = span - abs((z + _MARGIN) % (2 * span) - span)
    edge = np.minimum(folded, span - folded)
    inside = np.where(edge < 2 * _MARGIN, edge * edge / (4 * _MARGIN), edge - _MARGIN)
    return np.where(folded == edge, inside, 1 - inside)
