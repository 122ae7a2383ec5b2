"""Runs a second on the Lyneis model, on one core, beside JAX, SDEverywhere, pysimlin and PySD."""

import re
import tempfile
import time
from pathlib import Path

import lyneis_jax
import numpy as np
import peers

import dynopt
from dynopt.engine.kernel.ordering import in_every_step
from dynopt.resources import shipped

PARAMETERS = ["A1", "A2", "B1", "B2", "B3", "B4"]


def ordinary_lyneis(folder):
    """The peers have only the ordinary SMOOTH, so the DIALECT card is taken out."""
    text = (shipped("models") / "lyneis.dyn").read_text()
    (folder / "lyneis.dyn").write_text(re.sub(r"(?m)^DIALECT.*", "", text))
    return dynopt.load(folder / "lyneis.dyn")


def main(folder):
    model = peers.HERE / "lyneis.mdl"
    tools = {
        "dynopt": (ordinary_lyneis(folder).evaluator(PARAMETERS, ["OBJF"], threads=1), 100_000),
        "JAX": (lyneis_jax.evaluator(), 200 * lyneis_jax.BATCH),
        "SDEverywhere": (peers.sdeverywhere(model, PARAMETERS, "OBJF", folder), 5_000),
        "pysimlin": (peers.pysimlin(model, PARAMETERS, "OBJF"), 200),
        "PySD": (peers.pysd(model, PARAMETERS, "OBJF", folder), 3),
    }
    x = np.random.default_rng(0).uniform(0.5, 1.5, (100_000, 6))
    ours = tools["dynopt"][0](x)
    times = {}
    print(f"{'':14}{'us a run':>12}{'dynopt is':>12}{'differs by':>12}")
    for name, (evaluate, count) in tools.items():
        difference = abs(evaluate(x[:count]) / ours[:count] - 1).max()
        assert difference < 1e-9, f"{name} disagrees by {difference:g}"
        times[name] = peers.seconds(lambda f=evaluate, n=count: f(x[:n])) / count
        ratio = times[name] / times["dynopt"]
        print(f"{name:14}{times[name] * 1e6:12.2f}{ratio:11.1f}x{difference:12.0e}")
    share = operations(tools["dynopt"][0]) / times["dynopt"] / peers.arithmetic_peak(folder)
    print(f"dynopt's arithmetic runs at {share:.0%} of a C loop of fused multiply-adds")
    time_to_optimum(ordinary_lyneis(folder), tools["pysimlin"][0])


def operations(evaluator):
    """In the steps of one run."""
    program = evaluator._split.lanes
    return evaluator.steps * np.count_nonzero(in_every_step(program) & ~program.code.has("moves"))


def time_to_optimum(model, peer):
    """Until each first comes within 1e-5 of the optimum: the median of five seeds."""
    import cma

    target = model.optimise().best * (1 + 1e-5)

    def ours(seed):
        start, reached = time.perf_counter(), []

        def watch(runs, budget, note):
            if float(note.split()[-1]) <= target:
                reached.append(time.perf_counter() - start)

        model.optimise(seed=seed, threads=1, progress=watch)
        return reached[0], time.perf_counter() - start

    def theirs(seed):
        start = time.perf_counter()
        options = {"bounds": [0, 3], "ftarget": target, "seed": seed, "verbose": -9}
        _, search = cma.fmin2(lambda x: peer([x])[0, 0], [1] * 6, 0.75, options, restarts=3)
        assert search.result.fbest <= target
        return time.perf_counter() - start

    first, whole = np.median([ours(seed) for seed in range(1, 6)], axis=0)
    peers_first = np.median([theirs(seed) for seed in range(1, 6)])
    print(f"To the optimum: {first:.3f} s, in a search that ends after {whole:.3f} s")
    print(f"pysimlin with cma: {peers_first:.2f} s, {peers_first / first:.0f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
