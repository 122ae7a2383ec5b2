import json

import pytest
from pytest import approx

pytestmark = pytest.mark.usefixtures("quickly")

MODEL = "A Y.K=(X-3)*(X-3)\nC X=0\nSPEC DT=1/LENGTH=1\n"


def test_a_result_is_refused_without_the_cards_that_made_it(write, command):
    model, cards = write(MODEL), write("MINIMISE Y\nVARY X FROM 0 TO 2", "cards.txt")
    command("optimise", model, "--with", cards, "-o", "out")
    shown = command("run", model, "--with", cards, "--result", "out", "--vars", "Y", "-o", "y.csv")
    with open("y.csv") as file:
        assert file.read().split()[-1] == "1,1", shown.output
    assert "give that again" in command("run", model, "--result", "out", code=1).output


def final(command, name, *flags):
    shown = json.loads(command("run", "model.dyn", "--result", "out", *flags, "--json").stdout)
    return shown["runs"][0]["variables"][name][-1], shown["warnings"]


def test_a_result_runs_with_the_integration_that_found_it(write, command):
    write("L X.K=X.J+DT*G*X.J\nN X=1\nC G=0/DT=1/LENGTH=5\nMINIMISE (X-20)**2\nVARY G FROM 0 TO 1")
    command("optimise", "model.dyn", "--integration", "rk4", "-o", "out")
    assert final(command, "X") == (approx(20), [])
    assert "integrated by rk4" in final(command, "X", "--integration", "euler")[1][0]


def test_set_overrules_a_saved_schedule(write, command):
    write("L X.K=X.J+DT*U\nN X=0\nC U=1/DT=1/LENGTH=4\nMAXIMISE X\nVARY U FROM 0 TO 5 EVERY 2")
    command("optimise", "model.dyn", "-o", "out")
    assert final(command, "X")[0] == 20
    assert final(command, "X", "--set", "U=2")[0] == 8
    assert final(command, "X", "--set", "U@2=0")[0] == 10


def test_a_result_says_when_the_model_has_changed_since(write, command):
    cards = "MINIMISE Y\nVARY X FROM 0 TO 2"
    command("optimise", write(MODEL + cards), "-o", "out")
    write(MODEL.replace("3", "4") + cards)
    value, (changed, other_value) = final(command, "Y")
    assert value == 4 and "model.dyn is not as it was" in changed and "Y is 4" in other_value
