"""X doubles at each step from 1, unless G is changed: X = (1 + G) ** TIME."""

import json
from pathlib import Path

import pytest

import dynopt

GROWTH = """
L X.K=X.J+DT*G*X.J
N X=1
C G=1
SPEC DT=1/LENGTH=3
"""
RERUNS = GROWTH + "RUN ONE\nC G=2\nRUN TWO\n"


def test_the_public_names():
    assert all(hasattr(dynopt, name) for name in dynopt.__all__)
    assert dynopt.api.result.Interrupted is dynopt.Interrupted
    assert (Path(dynopt.__file__).parent / "py.typed").exists()


def test_check_lists_the_mistakes_of_a_model_that_will_not_load(write):
    path = write("A X.K=NOPE\nA Y.K=NADA+X.K\nSPEC DT=1/LENGTH=1\n")
    with pytest.raises(dynopt.ModelError):
        dynopt.load(path)
    errors = [p for p in dynopt.check(path) if p.severity == "error"]
    assert [(p.span.line, p.span.column) for p in errors] == [(1, 7), (2, 7)]


def test_check_of_a_sound_model_and_of_what_is_added_to_it(write):
    path = write(GROWTH)
    assert dynopt.check(path) == []
    assert "H is not defined" in dynopt.check(path, set={"H": 1})[0].message
    (problem,) = dynopt.check(path, cards=write("MINIMISE Z\nVARY G FROM 0 TO 1\n", "more.txt"))
    assert problem.brief.startswith("more.txt:1: Z is not defined")


def test_check_does_not_raise_for_a_missing_file():
    (problem,) = dynopt.check("none.dyn")
    assert problem.severity == "error" and "Cannot read none.dyn" in problem.message


def test_names_runs_studies_and_files(load):
    model = load(RERUNS)
    assert sorted(model.names) == ["DT", "G", "LENGTH", "TIME", "X"]
    assert (model.runs, model.studies, model.files) == (["ONE", "TWO"], [], [Path("model.dyn")])
    model = load(GROWTH + "VARY G FROM 0 TO 1\nSTUDY UP\nMAXIMISE X\nSTUDY DOWN\nMINIMISE X")
    assert (model.runs, model.studies) == ([""], ["UP", "DOWN"])
    assert model.run(run=model.runs[0])["X"][-1] == 8


def test_an_array_is_named_once(vensim):
    assert vensim("item: a, b, c\nPrice[item] = 1, 2, 3").names.count("Price") == 1


def test_explain(load, command):
    found = load(RERUNS).explain("x")
    assert (found.name, found.kind, [cause.name for cause in found.causes]) == ("X", "level", ["G"])
    assert [equation.text for equation in found.equations] == ["L X.K=X.J+DT*G*X.J", "N X=1"]
    assert f"{found}\n" == command("explain", "model.dyn", "x").stdout
    assert found.to_dict() == json.loads(command("explain", "model.dyn", "x", "--json").stdout)
    assert load(RERUNS).explain("G", run="two").equations[0].text == "C G=2"


def test_a_model_with_a_mistake_can_be_explained_but_not_run(load):
    model = load(GROWTH + "A Y.K=NOPE", strict=False)
    assert [problem.span.line for problem in model.problems()] == [5]
    assert [use.name for use in model.explain("G").uses] == ["X"]
    for attempt in (model.run, lambda: model.convert("m.mdl"), lambda: model.verify("k.csv")):
        with pytest.raises(dynopt.ModelError, match="NOPE"):
            attempt()


def test_run_all(load):
    simulation = load(RERUNS).run_all(variables=["X"])
    assert {label: list(run["X"]) for label, run in simulation.runs.items()} == {
        "ONE": [1, 2, 4, 8],
        "TWO": [1, 3, 9, 27],
    }
    simulation.save("both.csv")
    assert Path("both.csv").read_text().split()[::4] == ["Run,Time,X", "ONE,3,8", "TWO,3,27"]
    with pytest.raises(dynopt.ModelError, match="is an input"):
        simulation.save("model.dyn")


def test_run_all_goes_on_past_a_failed_run(load):
    model = load(GROWTH + "A Y.K=SQRT(X.K)\nC H=0\nRUN ONE\nC G=-2\nRUN TWO\n")
    simulation = model.run_all()
    assert list(simulation.runs) == ["ONE"]
    assert [p.span.line for p in simulation.problems if p.severity == "error"] == [5]
    with pytest.raises(dynopt.ModelError):
        model.run_all(run="TWO").save("none.csv")


@pytest.mark.parametrize("given", [{"every": 0}, {"point": 1}, {"result": ".", "run": "ONE"}])
def test_run_all_refuses_arguments_that_make_no_sense(load, given):
    with pytest.raises(ValueError):
        load(RERUNS).run_all(**given)


def test_verify(load, write):
    model, known = load(RERUNS), write("Time,X,Q\n0,1,0\n1,3,0\n2,9,0\n3,27,0\n", "known.csv")
    found = model.verify(known)
    assert not found and found.not_compared == ["Q"]
    (x,) = found.variables
    assert (x.first.time, x.first.got, x.first.wanted, x.worst.size) == (1, 2, 3, 19)
    assert str(found).endswith("Within 0.0001: 0 of 1 variable.")
    assert model.verify(known, set={"G": 2}) and model.verify(known, run="TWO").agree
    assert model.verify(known, tolerance=0, absolute=19)
    assert not model.verify(known, tolerance=0, absolute=18.9)


@pytest.mark.parametrize("size", [-1, float("nan")])
def test_verify_refuses_a_tolerance_that_is_no_size(load, command, size):
    with pytest.raises(ValueError):
        load(GROWTH).verify("known.csv", tolerance=size)
    command("verify", "model.dyn", "known.csv", "--tolerance", size, code=2)


def test_verify_does_not_mistake_a_macros_variable_for_the_models(vensim, write):
    macro = ":MACRO: TWICE(a)\nTWICE = part\npart = 2 * a\n:END OF MACRO:\n"
    model = vensim(macro + "part = 1\ny = TWICE(5)")
    assert model.verify(write("Time,part,y\n0,1,10\n", "known.csv"))


def test_convert(load):
    model = load(RERUNS)
    (warning,) = model.convert("one.mdl", set={"G": 3})
    assert "Only the run ONE" in warning.message
    assert list(dynopt.load("one.mdl").run()["X"]) == [1, 4, 16, 64]
    assert model.convert(Path("two.mdl"), run="TWO") == []
    assert list(dynopt.load("two.mdl").run()["X"]) == [1, 3, 9, 27]
    with pytest.raises(ValueError, match=r"ending in \.mdl"):
        model.convert("copy.txt")


def test_converting_with_bad_values_does_not_spoil_the_model(load):
    model = load(GROWTH + "N Y=SQRT(G)\nL Y.K=Y.J")
    model.convert("bad.mdl", set={"G": -1})
    assert model.problems() == [] and model.run()["Y"][0] == 1
