"""How loading and running grow with the elements of a model's arrays.

    python benchmarks/arrays.py [CHECKOUT [MODEL.mdl ...]]

CHECKOUT holds another version of dynopt to compare with, also on the models that follow.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

# Five arrays, for 30 steps.
EQUATIONS = [
    "b: (b1-b1000)",
    "tau[a,b] = 4",
    "stock[a,b] = INTEG(inflow[a,b] - outflow[a,b], a + b)",
    "outflow[a,b] = MAX(0, stock[a,b]/tau[a,b])",
    "seen[a,b] = SMOOTH(outflow[a,b]*effect(stock[a,b]/500), 3)",
    "inflow[a,b] = 0.1*seen[a,b] + b*total/1e12",
    "effect((0,1),(1,0.8),(3,0.1))",
    "total = SUM(stock[a!,b!])",
    *("INITIAL TIME = 0", "FINAL TIME = 30", "TIME STEP = 1", "SAVEPER = 1"),
]
RUN = """
import resource, sys, time, dynopt
start = time.perf_counter()
run = dynopt.load(sys.argv[1]).run()
taken, memory = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(taken, memory / 1024, run[sys.argv[2]][-1])
"""


def written(folder, elements):
    lines = [f"a: (a1-a{elements // 5000})", *EQUATIONS]
    (folder / "arrays.mdl").write_text("".join(f"{line} ~~|\n" for line in lines))
    return folder / "arrays.mdl"


def measured(path, output, checkout=None, repeats=3):
    """The least seconds of some new processes, their peak MiB, and the output's final value."""
    command = [sys.executable, "-P", "-c", RUN, path, output]
    environment = os.environ | ({"PYTHONPATH": checkout} if checkout else {})
    lines = (subprocess.check_output(command, env=environment) for _ in range(repeats))
    return min(tuple(map(float, line.split())) for line in lines)


def main(folder, checkout=None, *models):
    sizes = {}
    for elements in (10**4, 10**5, 10**6, 5 * 10**6 - 5000):
        sizes[elements] = taken, memory, _ = measured(written(folder, elements), "total")
        print(f"{elements:>10,} elements: {taken:.2f} s, {memory:,.0f} MiB")
    if checkout:
        taken, memory, total = measured(written(folder, 10**5), "total", checkout, repeats=1)
        assert total == sizes[10**5][2]
        print(f"The other version, at 100,000: {taken:.1f} s, {memory:,.0f} MiB", end="")
        print(
            f"; for each element, {10 * taken / sizes[10**6][0]:.0f} times this one's at a million"
        )
    for path in models:
        (ours, *_), (theirs, *_) = measured(path, "Time"), measured(path, "Time", checkout)
        print(
            f"{Path(path).name}: {ours:.2f} s; the other {theirs:.2f} s, {theirs / ours:.1f} times"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *sys.argv[1:])
