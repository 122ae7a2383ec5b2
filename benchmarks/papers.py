"""Reproduces the tables of all five papers. Name some, such as `duggan liu`, to run only those."""

import resource
import sys
import time
from functools import partial

import moocore
import numpy as np

import dynopt
from dynopt.resources import shipped
from dynopt.search.driver import drive
from dynopt.search.methods import METHODS
from dynopt.search.population.frcga import fuzzy_genetic
from dynopt.search.task import Scores, Task


def example(name):
    return dynopt.load(shipped("models") / f"{name}.dyn")


def keloharju():
    model = example("lyneis")
    published = {
        "default": 75.1,
        "RUN3": 68.2,
        "RUN4": 65.2,
        "RUN5": 62.5,
        "RUN6": 301,
        "RUN7": 85.2,
    }
    print(f"run 1: paper 219, here {model.run()['OBJF'][-1] / 1e11:.2f} (E11)")
    for number, study in enumerate([*published, "RUN8"], start=2):
        best = model.optimise(study).best / 1e11
        print(f"run {number}: paper {published.get(study, 'illegible')}, here {best:.2f}")


def dangerfield():
    published = {"INFECTIONS": (2.67655e9, 1.06161e6), "CUMULATED": (2.48206e11, 212645)}
    for study, (before, after) in published.items():
        result = example("epidemic").optimise(study)
        print(
            f"{study}: paper {before:g} to {after:g}, here {result.baseline:g} to {result.best:.1f}"
        )
    for study in ("PRODUCTIVITY", "RULE"):
        result = example("warranty").optimise(study)
        print(
            f"warranty, {study}: {result.baseline:.0f} to {result.best:.0f} at {result.parameters}"
        )


def hypervolume(result):
    """The share of the box between zero and the listed parameters' costs that the front beats."""
    corner = np.array(list(result.baseline.values()))
    costs = np.array([list(point["objectives"].values()) for point in result.front])
    return moocore.hypervolume(costs / corner, ref=[1, 1])


def duggan():
    model = example("dmc")
    cases = [("CONSTANT", "auto", 10_000), ("CONSTANT", "duggan", 10_000)]
    cases += [("WEEKLY", "auto", 10_000), ("WEEKLY", "auto", 100_000), ("WEEKLY", "duggan", 10_000)]
    for study, method, budget in cases:
        shares = [
            hypervolume(model.optimise(study, method=method, budget=budget, seed=s))
            for s in range(10)
        ]
        print(
            f"{study}, {method}, {budget} runs: hypervolume {min(shares):.4f} to {max(shares):.4f}"
        )


def liu():
    started = time.perf_counter()
    result = example("beergame").optimise("GROUP", against="INDIVIDUAL")
    for name, other in result.comparison["measures"].items():
        own = result.statistics[name]
        individual, group = (f"{s['mean']:.2f} ({s['deviation']:.2f})" for s in (other, own))
        print(f"{name}: individual {individual}, group {group}, p = {other['p']:.1e}")
    runs = result.simulations + result.comparison["simulations"]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{runs:,} runs in {time.perf_counter() - started:.0f} s, in {memory:.0f} MiB")


def beklaryan():
    for problem in "ab":
        for study in ("default", "TO100", "TO1000", "TO100000"):
            worst = max(
                example(f"reservoirs_{problem}").optimise(study, seed=s).best for s in range(5)
            )
            print(f"Problem {problem.upper()}, {study}: the worst of 5 seeds is {worst:.2g}")
    for study in ("default", "MONTECARLO"):
        result = example("reservoirs_c").optimise(study)
        print(f"Problem C, {result.method}: {result.best:.2f} in {result.simulations:,} runs")


def griewank(x):
    return (
        1
        + (x**2).sum(axis=1) / 4000
        - np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(axis=1)
    )


def lunacek(x):
    """With its optimum moved to 0."""
    s = 1 - 1 / (2 * np.sqrt(x.shape[1] + 20) - 8.2)
    other = x.shape[1] + s * ((x + 2.5 + np.sqrt(5.25 / s)) ** 2).sum(axis=1)
    return np.minimum((x**2).sum(axis=1), other) + 10 * (1 - np.cos(2 * np.pi * x)).sum(axis=1)


def schaffer(x):
    squares = (x**2).sum(axis=1)
    return 0.5 + (np.sin(np.sqrt(squares)) ** 2 - 0.5) / (1 + 0.001 * squares) ** 2


def functions():
    """The three test functions at n = 100: the median of 3 seeds, with 300,000 runs each."""
    methods = {name: METHODS[name].search for name in ("frcga", "cmaes", "de")}
    methods["fuzzy off"] = partial(fuzzy_genetic, fuzzy=False)
    off_centre = np.random.default_rng(0).uniform(-0.4, 0.4, 100)
    print(f"{'':20}", *(f"{name:>10}" for name in methods))
    for function, reach, optimum in ((griewank, 600, 0), (lunacek, 5.12, 2.5), (schaffer, 100, 0)):
        for label, shift in (("as published", 0), ("shifted", off_centre * reach)):

            def best(method, seed, function=function, reach=reach, optimum=optimum + shift):
                rng = np.random.default_rng(seed)
                task = Task(rng.random(100), np.zeros(100, int), rng, 300_000)
                return drive(
                    method, task, lambda u: Scores(function((2 * u - 1) * reach - optimum))
                ).best.cost

            medians = (
                np.median([best(method, seed) for seed in range(3)]) for method in methods.values()
            )
            print(f"{function.__name__:9}{label:12}", *(f"{median:10.2g}" for median in medians))


if __name__ == "__main__":
    for paper in (keloharju, dangerfield, duggan, liu, beklaryan, functions):
        if paper.__name__ in (sys.argv[1:] or [paper.__name__]):
            print(f"\n{paper.__name__.title()}")
            paper()
