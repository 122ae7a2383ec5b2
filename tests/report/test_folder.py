"""What -o leaves in its folder: copies that run there and give the best run, and nothing stale."""

import json
from pathlib import Path

import pytest
from pytest import approx

import dynopt

pytestmark = pytest.mark.usefixtures("quickly")

GROWTH = "L X.K=X.J+DT*G*X.J\nN X=1\nC G=0\nMINIMISE (X-20)**2\nVARY G FROM 0 TO 1\n"
FILLING = "C U=1/V=3\nL X.K=X.J+DT*U\nN X=0\nMAXIMISE AT(X,2)-X/2\nVARY U FROM 1 TO 5 EVERY 2"
SETTINGS = "\\\\\\---/// Sketch\n*View 1\n///---\\\\\\\n:L\x7f<%^E!@\n15:0,0,0,0,0,0\n"


def best_copy(model, suffix, folder="out"):
    assert model.optimise().save(folder) == []
    return dynopt.load(Path(folder, f"model_best.{suffix}"))


def test_the_copy_finds_the_data_from_its_own_folder(load, write):
    write("time,Y\n1,3\n2,6\n", "seen.csv")
    model = load('A Y.K=A*TIME.K\nC A=1\nFIT Y TO "seen.csv"\nVARY A FROM 0 TO 9')
    assert best_copy(model, "dyn", "deep/down").optimise().baseline == approx(0, abs=1e-12)


def test_a_vensim_copy_finds_its_spreadsheet(vensim, write):
    write("7\n", "price.csv")
    price = "p = GET DIRECT CONSTANTS('price.csv', ',', 'A1')"
    model = vensim(
        f"{price}\nq = 0 ~~ dynopt: VARY q FROM 0 TO 2 |\ny = p*q ~~ dynopt: MAXIMISE y |"
    )
    assert best_copy(model, "mdl").run()["y"][-1] == 14


@pytest.mark.parametrize("own", ["", "INTEGRATION RK2\n"])
def test_a_dynamo_copy_keeps_the_integration(load, own):
    copy = best_copy(load(own + GROWTH, integration="rk4"), "dyn")
    assert copy.run()["X"][-1] == approx(20)


@pytest.mark.parametrize("tail", ["", SETTINGS])
def test_a_vensim_copy_keeps_the_integration(vensim, tail):
    text = "x = INTEG(g*x, 1) ~~ dynopt: MINIMISE (x-20)^2 |\ng = 0 ~~ dynopt: VARY g FROM 0 TO 1 |"
    (warning,) = vensim(text, tail, integration="rk4").optimise().save("out")
    assert "model_best.cin" in warning and "rk4" in warning
    assert dynopt.load("out/model_best.mdl").run()["x"][-1] == approx(20)


def test_a_schedule_is_written_as_an_equation(load, vensim):
    assert list(best_copy(load(FILLING), "dyn").run()["X"]) == [0, 5, 10, 11, 12, 13]
    card = "dynopt: VARY u FROM 1 TO 5 EVERY 2"
    model = vensim(f"x = INTEG(u, 0) ~~ dynopt: MAXIMISE AT(x,2)-x/2 |\nu = 1 ~~ {card} |")
    (warning,) = model.optimise().save("out")
    assert "change over time" in warning
    assert list(dynopt.load("out/model_best.mdl").run()["x"]) == [0, 5, 10, 11, 12, 13]


def test_elements_that_shared_a_number_get_their_own(load, vensim):
    cards = "FOR I=1,2\nC W(I)=1\nA Y.K=W(1)-W(2)\nMAXIMISE Y\nVARY W FROM 0 TO 4"
    assert best_copy(load(cards), "dyn").run()["Y"][-1] == 4
    model = vensim("""
        i: a, b
        w[i] = 1 ~~ dynopt: VARY w FROM 0 TO 4 |
        s[i] = INTEG(0, 1) ~~ dynopt: VARY s FROM 0 TO 3 |
        y = w[a] - w[b] + s[b] - s[a] ~~ dynopt: MAXIMISE y |
    """)
    (warning,) = model.optimise().save("out")
    assert "model.out has no line for s[a] and s[b]" in warning
    assert dynopt.load("out/model_best.mdl").run()["y"][-1] == 7
    assert dynopt.load("model.mdl", cards=["out/model_best.cin"]).run()["y"][-1] == 7


def test_the_copy_and_the_cin_hold_what_was_fixed_set_or_read_from_a_cin(vensim, write):
    model = vensim(
        """
        a = 1 ~~ dynopt: VARY a FROM 0 TO 2 |
        b = 1 ~~ dynopt: FIX b=3 |
        c = 1
        t((0,0),(1,1))
        y = a*b*c*t(2) ~~ dynopt: MAXIMISE y |
        """,
        cards=[write("t((0,0),(1,1),(2,7))", "other.cin")],
    )
    assert model.optimise(set={"c": 5}).save("out") == []
    assert dynopt.load("out/model_best.mdl").run()["y"][-1] == 2 * 3 * 5 * 7
    assert dynopt.load("model.mdl", cards=["out/model_best.cin"]).run()["y"][-1] == 2 * 3 * 5 * 7


def test_a_copy_that_cannot_give_the_best_run_says_so(load):
    (warning,) = load(FILLING + "\nSPEC DT=1/LENGTH=5\nRUN\nC V=4\nRUN").optimise().save("out")
    assert "no place for the values of U" in warning and "--result out" in warning


def test_the_record_lists_each_file_with_its_role(write, command):
    write("time,X\n1,2\n", "seen.csv"), write('FIT X TO "seen.csv"', "cards.txt")
    write(GROWTH + "SPEC DT=1/LENGTH=2")
    command("optimise", "model.dyn", "--with", "cards.txt", "--seed", 3, "-o", "out")
    record = json.loads(Path("out/result.json").read_text())["record"]
    assert [file["path"] for file in record["files"]] == ["model.dyn", "cards.txt", "seen.csv"]
    assert len({file["role"] for file in record["files"]}) == 3
    assert (record["dynopt"], record["options"]["seed"]) == (dynopt.__version__, 3)
    assert record["files"][2]["sha256"][:12] in Path("out/report.html").read_text()


def test_a_reused_folder_holds_no_stale_results(load):
    load(GROWTH + "FIT X TO (1,2),(2,3)").optimise().save("out")
    Path("out/notes.txt").write_text("mine")
    Path("out/best.csv").write_text("edited since")
    (warning,) = load(GROWTH + "MAXIMISE X").optimise(budget=200).save("out")
    left = {path.name for path in Path("out").glob("[!.]*")}
    assert left == {"result.json", "report.html", "front.csv", "notes.txt", "best.csv"}
    assert "best.csv" in warning and "notes.txt" not in warning
