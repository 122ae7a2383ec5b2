"""F-RCGA: Beklaryan, Akopov and Khachatryan's real-coded GA with fuzzy control (2019).

The paper's fuzzy rules are lost, and it describes MSBX, DMSBX and SUM only in words. The table of
states, the thresholds and those three operators are our reading; docs/papers.md says how.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from dynopt.arrays import Array
from dynopt.search.population.operators import Rng, laplace, power_mutation, simulated_binary
from dynopt.search.task import Point, Task, Trials, alike

_AGENTS, _MEMBERS, _PATIENCE = 20, 16, 300
_LX, _SBX, _MSBX = range(3)
_PM, _UM, _SUM = range(3)


@dataclass(frozen=True)
class _State:
    crossovers: tuple[int, int]
    mutations: tuple[int, int]
    crossover_rate: float
    mutation_rate: float
    parents: float  # the share of an agent's members that breed
    exchange_rate: float


# For an agent that does badly, about as well as the rest, and well.
_STATES = (
    _State(
        crossovers=(_SBX, _MSBX),
        mutations=(_UM, _SUM),
        crossover_rate=0.7,
        mutation_rate=0.9,
        parents=1.0,
        exchange_rate=0.5,
    ),
    _State(
        crossovers=(_LX, _SBX),
        mutations=(_PM, _UM),
        crossover_rate=0.9,
        mutation_rate=0.6,
        parents=0.6,
        exchange_rate=0.2,
    ),
    _State(
        crossovers=(_LX, _LX),
        mutations=(_PM, _PM),
        crossover_rate=1.0,
        mutation_rate=0.4,
        parents=0.3,
        exchange_rate=0.05,
    ),
)


def _rising(m: Array, low: float, high: float) -> Array:
    """The smooth S curve that the Z and pi functions are made of."""
    t = np.clip((m - low) / (high - low), 0, 1)
    return np.where(t < 0.5, 2 * t * t, 1 - 2 * (1 - t) ** 2)


def memberships(metric: Array) -> Array:
    """Equations 6 to 8: a Z function, a trapezoid and a pi function, in one column each."""
    middle = np.interp(metric, [0.4, 0.7, 1.0, 1.3], [0, 1, 1, 0])
    high = _rising(metric, 0.9, 1.3) - _rising(metric, _AGENTS, 2 * _AGENTS)
    return np.column_stack([1 - _rising(metric, 0.4, 0.8), middle, high])


def performance(gain: Array, diversity: Array, best: Array, optimum: float) -> Array:
    """Equation 4 with equal weights, for each agent."""
    rate, spread = (np.nan_to_num(part / part.mean(), nan=1) for part in (gain, diversity))
    closeness = np.nan_to_num(1 - abs(best - optimum) / (abs(optimum) or np.median(abs(best))))
    return (rate + spread + np.clip(closeness, 0, 1)) / 3


def fuzzy_genetic(task: Task, start: Point, fuzzy: bool = True) -> Trials[str]:
    """Without `fuzzy`, every agent stays in the middle state."""
    rng, members = task.rng, max(task.population or _MEMBERS, 4)
    agents = int(np.clip(task.budget / (members * 100), 2, _AGENTS))
    x = task.spread(agents * members).reshape(agents, members, -1)
    x[0, 0] = start.x
    x, cost = _survivors(x, (yield x.reshape(-1, task.size)).cost.reshape(agents, -1), members)
    states, record, improved = np.ones(agents, dtype=int), np.inf, 0
    for generation in count(1):
        if generation == task.generations:
            return "generations"
        if not alike(cost.min(), record, 1e-9):
            record, improved = cost.min(), generation
        if generation - improved > _PATIENCE or (
            task.optimum is not None and record <= task.optimum
        ):
            break
        children = np.empty_like(x)
        for number, state in enumerate(_STATES):
            children[states == number] = _children(rng, x[states == number], state, task)
        born = (yield children.reshape(-1, task.size)).cost.reshape(agents, -1)
        before = cost[:, 0]
        x, cost = _survivors(
            np.concatenate([x, children], axis=1), np.hstack([cost, born]), members
        )

        if fuzzy:
            diversity = abs(x - x[:, :1]).sum(axis=2).mean(axis=1)
            gain = np.nan_to_num(before - cost[:, 0], posinf=0)
            known = cost.min() if task.optimum is None else task.optimum
            shares = memberships(performance(gain, diversity, cost[:, 0], known)).cumsum(axis=1)
            states = (rng.random((agents, 1)) * shares[:, -1:] > shares).sum(axis=1)
        # Through the global population, which holds each agent's best.
        takers = np.flatnonzero(
            rng.random(agents) < np.take([s.exchange_rate for s in _STATES], states)
        )
        givers = rng.integers(agents, size=len(takers))
        x[takers, -1], cost[takers, -1] = x[givers, 0], cost[givers, 0]
        x, cost = _survivors(x, cost, members)
    return "converged"


def _survivors(x: Array, cost: Array, members: int) -> tuple[Array, Array]:
    order = cost.argsort(axis=1, kind="stable")[:, :members]
    return np.take_along_axis(x, order[:, :, None], axis=1), np.take_along_axis(cost, order, axis=1)


def _children(rng: Rng, x: Array, state: _State, task: Task) -> Array:
    agents, members, size = x.shape
    one_each = (agents, members, 1)
    pool = max(2, round(state.parents * members))
    p, q = (np.take_along_axis(x, rng.integers(pool, size=one_each), axis=1) for _ in range(2))
    # Each gene starts from either parent, as when the two children of a pair are mixed.
    swapped = rng.random(x.shape) < 0.5
    p, q = np.where(swapped, q, p), np.where(swapped, p, q)
    discrete = task.levels > 0

    def crossover(kind: int) -> Array:
        return (
            laplace(rng, p, q)
            if kind == _LX
            else simulated_binary(rng, p, q, 2 if kind == _SBX else 0.5)
        )

    def mutation(kind: int) -> Array:
        if kind == _SUM:  # a node of a grid of 2, 4, ... 256 equal intervals, its ends included
            intervals = 2 ** rng.integers(1, 9, x.shape)
            return rng.integers(intervals + 1) / intervals
        return power_mutation(rng, children) if kind == _PM else rng.random(x.shape)

    children = np.where(rng.random(one_each) < 0.5, *map(crossover, state.crossovers))
    if discrete.any():  # DMSBX, since a discrete gene's value is rounded
        children = np.where(discrete, crossover(_MSBX), children)
    children = np.clip(np.where(rng.random(one_each) < state.crossover_rate, children, p), 0, 1)
    mutants = np.where(rng.random(one_each) < 0.5, *map(mutation, state.mutations))
    if discrete.any():  # DUM
        mutants = np.where(discrete, mutation(_UM), mutants)
    genes = (np.arange(size) == rng.integers(size, size=one_each)) & (
        rng.random(one_each) < state.mutation_rate
    )
    return np.where(genes, mutants, children)
