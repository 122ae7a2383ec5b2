"""Whole runs with all their results, beside pysimlin. Give the paths of some .mdl files."""

import subprocess
import sys
import warnings
from pathlib import Path

import peers

import dynopt

ONCE = {
    "dynopt": "dynopt.load(sys.argv[1]).run()",
    "pysimlin": "simlin.load(sys.argv[1]).run(analyze_loops=False)",
}
TIMED = "import sys, time, {}; start = time.perf_counter(); {}; print(time.perf_counter() - start)"


def hold_to_agreement(ours, theirs):
    """On the plain variables that both name alike."""
    pairs = [(name, name.lower().replace(" ", "_")) for name in ours]
    shared = [(ours[name], theirs[other].to_numpy()) for name, other in pairs if other in theirs]
    # Asked in the negative, since :NA: is NaN in ours.
    close = [not (abs(a - b) > 1e-6 * abs(b).max() + 1e-9).any() for a, b in shared]
    assert len(shared) > 100 and all(close), f"{sum(close)} of {len(shared)} agree"


def load_and_run(tool, path):
    """In a new process: the seconds after the import, and in all."""
    package = "simlin" if tool == "pysimlin" else tool
    command = [sys.executable, "-W", "ignore", "-c", TIMED.format(package, ONCE[tool]), path]
    inner = []
    whole = peers.seconds(lambda: inner.append(float(subprocess.check_output(command))))
    return min(inner), whole


def compare(path):
    import simlin

    ours, theirs = dynopt.load(path), simlin.load(path)
    hold_to_agreement(ours.run(), theirs.run(analyze_loops=False).results)
    again = peers.seconds(ours.run, 20), peers.seconds(lambda: theirs.run(analyze_loops=False), 20)
    once, whole = zip(*(load_and_run(tool, path) for tool in ONCE), strict=True)
    print(f"{path.name:28}{'dynopt':>10}{'pysimlin':>10}{'ratio':>8}")
    rows = {"a repeated run": again, "load and run": once, "the same, with imports": whole}
    for label, (one, other) in rows.items():
        print(f"  {label:26}{one:10.4f}{other:10.4f}{one / other:8.2f}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    for name in sys.argv[1:]:
        compare(Path(name))
