import gc
import os
import subprocess
import sys

import pytest

from dynopt.engine.batch import Evaluator
from dynopt.ir.draft import Draft
from dynopt.native import cache

GROWTH = "C R=1/START={}\nL X.K=X.J*(R+TABHL(T,X.J,0,1,1))\nN X=START\nT T={}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DYNOPT_CACHE", str(tmp_path / "cache"))
    gc.collect()
    return tmp_path / "cache"


def final(load, start=1, table="0/0"):
    value = load(GROWTH.format(start, table)).evaluator(["R"], ["X"])([[2]])[0, 0]
    gc.collect()  # so that the next call cannot find the kernel in memory
    return value


def test_changing_a_constant_or_a_table_does_not_recompile(load, folder):
    assert (final(load), final(load, 3), final(load, 1, "1/1")) == (2**5, 3 * 2**5, 3**5)
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b[:-9] + b"x" * 9, lambda b: b""])
def test_a_damaged_cache_only_costs_time(load, folder, damage):
    final(load)
    (kernel,) = folder.iterdir()
    kernel.write_bytes(damage(kernel.read_bytes()))
    assert final(load) == 32


def test_an_unwritable_cache_only_costs_time(load, folder):
    folder.write_text("a file where the folder should be")
    assert final(load) == 32


def test_the_cache_is_bounded(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    for number in range(10):
        cache.keep(f"key{number}", bytes(1000))
    assert len(list(folder.iterdir())) == 3


def imported(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "dynopt", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_numba_is_imported_only_to_compile(lyneis, folder):
    assert not {"numba", "llvmlite", "scipy"} & (
        imported("check", lyneis) | imported("run", lyneis)
    )
    assert "numba" in imported("optimise", lyneis)
    assert "numba" not in imported("optimise", lyneis)


def test_models_that_differ_only_in_how_states_are_wired(folder):
    def final(first, second):
        draft = Draft()
        a, b, count = draft.state(), draft.state(), draft.state()
        nexts = {"sum": draft.add("add", a, b), "product": draft.add("mul", a, b)}
        draft.carry(a, draft.leaf("input", 0), nexts[first])
        draft.carry(b, draft.leaf("input", 1), nexts[second])
        draft.carry(count, draft.literal(0), draft.add("add", count, draft.literal(1)))
        program = draft.finish([a, b, *nexts.values()], draft.add("le", draft.literal(1), count))
        return Evaluator(program, [0, 0], [0, 1])([2, 5])[:2]

    assert list(final("sum", "product")) == [7, 10]
    assert list(final("product", "sum")) == [10, 7]


@pytest.mark.parametrize("open_to_all", ["folder", "file"])
def test_what_others_can_write_is_not_used(folder, caplog, open_to_all):
    cache.keep("key", b"code")
    assert cache.fetch("key") == b"code"
    (folder if open_to_all == "folder" else folder / "key.kernel").chmod(0o777)
    assert cache.fetch("key") is None
    assert "Others can write" in caplog.text


def test_a_kernel_for_another_processor_has_another_key(load, folder):
    final(load)
    code = "import dynopt; print(dynopt.load('model.dyn').evaluator(['R'], ['X'])([2])[0])"
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    assert float(subprocess.check_output([sys.executable, "-c", code], env=generic)) == 32
    assert len(list(folder.iterdir())) == 2


def test_a_later_command_on_a_large_model_compiles_nothing(tmp_path, folder):
    (tmp_path / "wide.dyn").write_text(
        "FOR I=1,60000\nL X.K(I)=X.J(I)+DT*SQRT(X.J(I))\nN X(I)=I\nSPEC DT=1/LENGTH=30/SAVPER=30\n"
    )
    program = "import sys, dynopt; dynopt.load('wide.dyn').run(); print('numba' in sys.modules)"
    command = [sys.executable, "-c", program]
    compiled = [subprocess.check_output(command, cwd=tmp_path, text=True) for _ in range(2)]
    assert compiled == ["True\n", "False\n"]


def test_a_kernel_compiles_with_numbas_jit_turned_off(tmp_path, folder, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    (tmp_path / "model.dyn").write_text(GROWTH.format(1, "0/0") + "\nSPEC DT=1/LENGTH=5\n")
    program = "import dynopt; print(dynopt.load('model.dyn').evaluator(['R'], ['X'])([2])[0])"
    assert float(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)) == 2**5
