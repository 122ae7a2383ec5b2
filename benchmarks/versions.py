"""Batch speed beside another version of dynopt. The two take turns, to meet the same load.

python benchmarks/versions.py CHECKOUT wrld3-03.mdl c-learn.mdl
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from large import RESOURCES, SENSITIVITY, WARMING, WELFARE

from dynopt.resources import shipped

TURNS = 200
WORKER = """
import sys, time, numpy as np, dynopt
_, path, parameters, output, value, runs = sys.argv
evaluate = dynopt.load(path).evaluator(parameters.split(";"), [output], threads=1)
shape = int(runs), len(parameters.split(";"))
x = float(value) * np.random.default_rng(0).uniform(0.8, 1.2, shape)
for _ in sys.stdin:
    start = time.perf_counter()
    y = evaluate(x)
    print((time.perf_counter() - start) / len(x), y.sum(), flush=True)
"""


def compare(checkout, *arguments):
    command = [sys.executable, "-P", "-c", WORKER, *map(str, arguments)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with (
        subprocess.Popen(command, **pipes) as ours,
        subprocess.Popen(command, env=os.environ | {"PYTHONPATH": checkout}, **pipes) as theirs,
    ):
        turns = np.array([[turn(ours), turn(theirs)] for _ in range(TURNS)])
    times, results = turns[..., 0], turns[0, :, 1]
    assert np.isclose(*results, rtol=1e-9)
    one, other = times.min(axis=0) * 1e6
    print(f"{Path(arguments[0]).name}: {one:.2f} us a run, and the other {other:.2f} us", end="")
    print(f"; the median ratio of a turn is {np.median(times[:, 0] / times[:, 1]):.2f}")


def turn(worker):
    worker.stdin.write("\n")
    return [float(word) for word in worker.stdout.readline().split()]


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    _, checkout, world3, c_learn = sys.argv
    # The workers inherit one core, since two cores may differ in speed.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    compare(checkout, shipped("models") / "lyneis.dyn", "A1;A2;B1;B2;B3;B4", "OBJF", 1, 4096)
    compare(checkout, world3, RESOURCES, WELFARE, 1e12, 512)
    compare(checkout, c_learn, SENSITIVITY, WARMING, 3, 128)
