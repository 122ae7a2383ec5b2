"""How time and memory grow with the model and the budget, and when a cluster starts to pay."""

import tempfile
from pathlib import Path

import numpy as np
import peers

import dynopt
from dynopt.resources import shipped

LYNEIS = shipped("models") / "lyneis.dyn"


def chain(path, stocks):
    """Four equations for each stock, all of which the parameter reaches."""
    cards = ["C P=1", "A F0.K=P", "T T=0/.5/.8/1", "SPEC DT=1/LENGTH=100"]
    for i in range(1, stocks + 1):
        cards += [
            f"L X{i}.K=X{i}.J+DT*(F{i - 1}.J-F{i}.J)",
            f"N X{i}=P",
            f"A E{i}.K=TABHL(T,X{i}.K,0,3,1)",
            f"A F{i}.K=E{i}.K*X{i}.K/{2 + i % 7}",
        ]
    path.write_text("\n".join(cards))
    return path


def equations(folder):
    for stocks in (25, 250, 2500):
        path = chain(folder / "chain.dyn", stocks)
        load = peers.seconds(lambda path=path: dynopt.load(path), repeats=3)
        cold, memory = peers.cold_start(path, "P", f"X{stocks}", 1)
        print(f"{4 * stocks:>10,} equations: load {load:.3f} s", end="")
        print(f", first result {cold:.1f} s, {memory:.0f} MiB")


def budgets():
    code = "dynopt.load(sys.argv[1]).optimise(method='random', budget=int(sys.argv[2]))"
    for budget in (10**5, 10**6, 10**7):
        taken, memory = peers.in_new_process(code, LYNEIS, budget)
        print(f"{budget:>10,} runs: {taken:.1f} s, {memory:.0f} MiB")


def cluster():
    from dynopt.engine.cluster import ClusterEvaluator, connected
    from dynopt.model.document import Inputs
    from dynopt.model.project import Project
    from dynopt.studies.definition.lookup import study_of
    from dynopt.studies.execution.runner import Runner
    from dynopt.studies.execution.scorer import Scorer

    study = study_of(Project(Inputs(LYNEIS)), None, None, {})
    scorer = Scorer(study, Runner(threads=1))
    with connected("local", 2) as client:
        shared = ClusterEvaluator(client, scorer.program, study.values, scorer.space.settings)
        for size in (100, 10_000, 30_000, 100_000, 300_000):
            x = np.random.default_rng(0).uniform(0.5, 1.5, (size, 6))
            here = peers.seconds(lambda x=x: scorer.measure(x))
            there = peers.seconds(lambda x=x: shared(x))
            print(f"{size:>10,} in a batch: one core {here * 1e3:.1f} ms", end="")
            print(f", two workers {there * 1e3:.1f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        equations(Path(scratch))
    budgets()
    cluster()
