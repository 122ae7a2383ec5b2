"""What every search method promises: bounds, budget, seed and failed trials."""

import threading

import numpy as np
import pytest
from pytest import approx

from dynopt.search.driver import drive
from dynopt.search.methods import FRONT_METHODS, METHODS
from dynopt.search.pareto.archive import Archive
from dynopt.search.task import Point, Scores, Task


def bowl(x):
    return 1 + ((x - [0.2, 1.3, 0.7]) ** 2).sum(axis=1)  # least in the cube: 1.09, on a bound


def search(method, cost, budget, seed=0, size=3, start=0.6):
    tried = []

    task = Task(np.full(size, start), np.zeros(size, int), np.random.default_rng(seed), budget)

    def score(points):
        tried.append(points.copy())
        costs = cost(points)
        if method in METHODS:
            return Scores(costs)
        return Scores(
            np.where(costs < np.inf, 0, np.inf), lambda: np.column_stack([costs, 2 * costs])
        )

    if method in METHODS:
        return drive(METHODS[method].search, task, score), np.concatenate(tried)
    # With two objectives that agree, a front is its one best point.
    archive = Archive(Point(task.start, np.inf))
    drive(FRONT_METHODS[method.removesuffix(" front")], task, score, outcome=archive)
    for x in archive.front(9):
        archive.best = Point(x, cost(x[None])[0])
    return archive, np.concatenate(tried)


every_method = pytest.mark.parametrize("method", [*METHODS, *(f"{m} front" for m in FRONT_METHODS)])


@every_method
@pytest.mark.parametrize("budget", [1, 2, 17, 100, 1500])
def test_keeps_to_bounds_and_budget_and_reports_its_best(method, budget):
    outcome, tried = search(method, bowl, budget)
    assert len(tried) == outcome.simulations <= budget
    assert ((tried >= 0) & (tried <= 1)).all()
    assert outcome.best.cost == bowl(tried).min() == bowl(outcome.best.x[None])[0]
    assert (tried[0] == 0.6).all()


@every_method
def test_finds_an_optimum_on_a_bound(method):
    outcome, _ = search(method, bowl, 20_000)
    assert outcome.best.cost == approx(
        1.09, abs=0.05 if method.startswith(("random", "duggan")) else 1e-6
    )


@every_method
def test_same_seed_same_search(method):
    assert np.array_equal(
        search(method, bowl, 200, seed=3)[1], search(method, bowl, 200, seed=3)[1]
    )


@every_method
@pytest.mark.parametrize("budget", [300, 20_000])
def test_goes_on_past_failed_trials(method, budget):
    def holed(x):
        return np.where((x[:, 0] > 0.62) | (x[:, 2] > 0.75), np.inf, bowl(x))

    outcome, tried = search(method, holed, budget)
    assert outcome.failures == np.isinf(holed(tried)).sum() > 0
    assert outcome.best.cost < 1.3


@every_method
def test_survives_when_every_trial_fails(method):
    outcome, _ = search(method, lambda x: np.full(len(x), np.inf), 600)
    assert outcome.failures == outcome.simulations


def test_an_abandoned_solver_leaves_no_thread():
    before = set(threading.enumerate())
    search("powell", bowl, 5)
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive()


def rastrigin(u):
    x = 10 * u - 3
    return (x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def rosenbrock(u):
    x = 7 * u - 3
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def kinked(u):
    return abs(np.cumsum(7 * u - 2, axis=1)).max(axis=1)


@pytest.mark.parametrize("cost", [rastrigin, rosenbrock, kinked])
@pytest.mark.parametrize("seed", range(3))
def test_auto_needs_no_tuning(cost, seed):
    assert search("auto", cost, 120_000, seed, size=5)[0].best.cost < 1e-6


def test_auto_is_frugal_with_negative_costs():
    assert search("auto", lambda x: bowl(x) - 1.5, 60)[0].best.cost == approx(-0.41, abs=1e-4)
