"""Ctrl-C and SIGTERM, sent to the real command."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

MODEL = "A Y.K=SIN(9*P)*P\nC P=0/DT=1/LENGTH=1\nMINIMISE Y\nVARY P FROM 0 TO 9"
# The compiler says when it has begun, and never ends.
STUCK_COMPILER = """
import pathlib, time
from dynopt.cli import main
from dynopt.engine.kernel import compiler
compiler.compile_kernel = lambda *_: (pathlib.Path("compiling").touch(), time.sleep(600))
main()
"""


def stopped(start, sign, ready):
    flags = ["optimise", "model.dyn", "--method", "random", "--budget", "1e9", "-o", "out"]
    with subprocess.Popen([sys.executable, *start, *flags], stderr=subprocess.PIPE) as process:
        try:
            while process.poll() is None and not ready():
                time.sleep(0.005)
            process.send_signal(sign)
            errors = process.communicate(timeout=60)[1].decode()
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
    return errors


def test_sigterm_saves_the_best_so_far(write):
    write(MODEL)
    path = Path("out/checkpoint.dynopt")
    errors = stopped(
        ["-m", "dynopt"], signal.SIGTERM, lambda: path.exists() and path.stat().st_size > 1e5
    )
    result = json.loads(Path("out/result.json").read_text())
    assert result["stopped"] == "interrupted" and result["best"] < -8 and "--resume" in errors


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM])
def test_nothing_waits_for_the_compiler(write, monkeypatch, sign):
    write(MODEL)
    monkeypatch.setenv("DYNOPT_CACHE", "empty")
    stopped(["-c", STUCK_COMPILER], sign, Path("compiling").exists)
