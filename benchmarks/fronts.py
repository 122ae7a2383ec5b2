"""The default Pareto search beside pymoo's NSGA-II, on standard problems, at the same budget.

The figure is IGD: the mean distance from the true front to the one found. Lower is better.
"""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from dynopt.search.driver import drive
from dynopt.search.pareto.archive import Archive
from dynopt.search.pareto.nsga2 import elitist_front
from dynopt.search.task import Point, Scores, Task

POINTS, SEEDS = 100, range(5)


def ours(problem, budget, seed):
    def score(x):
        costs = problem.evaluate(x)
        return Scores(np.zeros(len(x)), lambda: costs)

    size = problem.n_var
    task = Task(np.full(size, 0.9), np.zeros(size, int), np.random.default_rng(seed), budget)
    archive = drive(elitist_front, task, score, outcome=Archive(Point(task.start, np.inf)))
    return problem.evaluate(archive.front(POINTS))


def theirs(problem, budget, seed):
    return minimize(problem, NSGA2(POINTS), ("n_eval", budget), seed=seed).F


if __name__ == "__main__":
    print(f"{'':8}{'runs':>8}{'dynopt':>10}{'pymoo':>10}")
    for name in ("zdt1", "zdt2", "zdt3", "dtlz2"):
        problem = get_problem(name)
        distance = IGD(problem.pareto_front())
        for budget in (10_000, 25_000):
            means = (
                np.mean([distance(f(problem, budget, s)) for s in SEEDS]) for f in (ours, theirs)
            )
            print(f"{name:8}{budget:8}", *(f"{mean:9.4f}" for mean in means))
