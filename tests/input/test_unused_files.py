"""A file or a column on the command line that has no effect is named."""

import pytest

MODEL = "A Y.K=P*TIME.K\nC P=1/DT=1/LENGTH=3\nSTUDY ONE\nMINIMISE Y\nVARY P FROM 0 TO 2\n"


@pytest.mark.parametrize("verb", ["check", "run", "optimise"])
def test_data_for_a_model_without_data_variables(write, command, quickly, verb):
    shown = command(verb, write(MODEL), "--data", write("time,Y\n1,2\n", "seen.csv"))
    assert "--data seen.csv has no effect" in shown.output


def test_a_column_that_no_variable_takes(vensim, write, command):
    data = write("time,sales,prise\n0,2,3\n5,4,5\n", "seen.csv")
    vensim("sales\nprice = 2\ny = sales*price", data=[data])
    warnings = command("run", "model.mdl", "--data", data).stderr
    assert "prise has no effect" in warnings and "sales" not in warnings


def test_cards_that_are_for_another_study_or_another_command(write, command, quickly):
    flags = [write(MODEL), "--with", write("STUDY TWO\nMAXIMISE Y\nVARY P FROM 0 TO 1", "two.txt")]
    assert "no effect on the study ONE" in command("optimise", *flags, "--study", "ONE").stderr
    assert "no effect" not in command("optimise", *flags, "--study", "TWO").stderr
    assert "no effect on a plain run" in command("run", *flags).stderr


@pytest.mark.parametrize(
    ("guess", "right"), [("SUM", "TOTAL"), ("AVERAGE", "MEAN"), ("PEAK", "HIGHEST")]
)
def test_a_guessed_summary_points_to_the_right_one(write, command, guess, right):
    assert right in command("check", write(MODEL + f"REPORT {guess}(Y)"), code=1).output
