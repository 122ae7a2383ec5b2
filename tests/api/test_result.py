"""The cost is (A - 2) ** 2 + B, so the best is B, at A = 2."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import dynopt

BOWL = """
A COST.K=(A-2)*(A-2)+B
C A=0/B=1
SPEC DT=1/LENGTH=2
VARY A FROM 0 TO 4 BY 1
MINIMISE COST
RUN LOW
C B=5
RUN HIGH
"""
RELEASED = Path(__file__).parent.parent / "studies" / "format1"

pytestmark = pytest.mark.usefixtures("quickly")


@pytest.fixture
def model(load):
    model = load(BOWL)
    model.optimise(budget=50).save("out")
    return model


@pytest.mark.parametrize("path", ["out", Path("out/result.json")])
def test_a_saved_result(model, path):
    result = model.result(path)
    assert (result.baseline, result.best, result.parameters) == (5, 1, {"A": 2})
    assert result.to_dict() == json.loads(Path("out/result.json").read_text())
    assert list(result.run()["COST"]) == [1, 1, 1] and result.run().warnings == []
    assert result.to_dict().keys() <= dynopt.Result.__annotations__.keys()
    assert "study default" in repr(result) and result._repr_html_() is None
    with pytest.raises(AttributeError, match="has no front"):
        _ = result.front
    with pytest.raises(ValueError, match="Copy its folder"):
        result.save("elsewhere")


def test_the_best_values_with_changes(model):
    run = model.result("out").run(set={"B": 7}, variables=["COST"], every=2)
    assert list(run) == ["COST"] and list(run["COST"]) == [7, 7]
    (run,) = model.run_all({"B": 7}, result="out").runs.values()
    assert run["COST"][-1] == 7


def test_a_changed_model_is_a_warning_of_that_run_alone(model, load):
    changed = load(BOWL.replace("B=1", "B=3"))
    assert any("COST is 3, but the result has 1" in w for w in changed.result("out").run().warnings)
    assert changed.run().warnings == []


def test_the_label_of_a_run_does_not_hide_the_method(load):
    result = load(BOWL).optimise(budget=50, run="HIGH")
    assert result.run()["COST"][-1] == 5 and result.run == "HIGH"


def test_changing_what_it_gave_out_does_not_change_its_run(model):
    result = model.result("out")
    result.parameters["A"] = result.to_dict()["parameters"]["A"] = 0
    assert result.run()["A"][0] == 2


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', '{"format": 99, "study": "S"}'])
def test_other_files_are_refused(load, write, text):
    with pytest.raises(dynopt.ModelError):
        load(BOWL).result(write(text, "other.json"))


def test_results_of_release_0_1(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    model = dynopt.load("studies.dyn")
    result = model.result("de.json")
    assert (result.method, result.simulations, hasattr(result, "record")) == ("de", 800, False)
    assert result.run()["E"][-1] == approx(0.765942306840134 - 0.3115934902169958**2)
    result = model.result("pareto.json")
    assert result.run(2)["E"][-1] == approx(result.front[1]["objectives"]["E"])
