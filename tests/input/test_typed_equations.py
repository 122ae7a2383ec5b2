"""A listing's comments that read as part of a card are quoted; ordinary ones stay quiet."""

import pytest

REST = "\nA W.K=6\nC PRICE=3,YEAR=12\nSPEC DT=.5/LENGTH=2"
LEVEL = "N Y=0\nR IN.KL=2\nR OUT.KL=1\nL Y.K="


@pytest.fixture
def warnings(load):
    return lambda text: [str(warning) for warning in load(text + REST).run().warnings]


@pytest.mark.parametrize(
    ("card", "dropped"),
    [
        *[
            ("A Y.K=W.K ", text)
            for text in (
                *("> 60", "== 60", "\u2265 PRICE", "x 2", "x PRICE a head", "MOD 7", "% 7"),
                *("\u00b7 2", "if TIME.K>3", "AND PRICE", "A Z.K=3", "MINIMISE W"),
            )
        ],
        *[("A Y.K=W.K   ", text) for text in ("EXP(2)", "(1+PRICE)", "2*PRICE", "times 2")],
        ("A Y.K=W.K*5 ", "%"),
        ("A Y.K=W.K\n     ", "*PRICE"),
        ("A Y.K=W.K\n     ", "* 2"),
        ("A Y.K=W.K  first\nX ", "PRICE*2"),
        ("C Y=5 ", "* PRICE"),
        ("C Y=5 ", "x 2"),
        ("C Y=5  ", "Z = 3"),
        ("C Y=5 ", "million"),
        ("T Y=1/2  ", "3/4"),
        ("PRINT W  ", "PRICE"),
        ("FOR I=1,9 ", "STEP 2"),
        ("INTEGRATION RK4 ", "DT=.1"),
        ("NOISE 123 ", "456"),
        ("DIALECT DYNAMO II ", "DYSMAP"),
        ("DIALECT DYNAMO II\n", "DIALECT DYSMAP"),
        *[("", text) for text in ("MINIMSE W", "max w", "INTEGRATON RK4", "X +PRICE")],
    ],
)
def test_dropped_text_is_quoted(warnings, card, dropped):
    (warning,) = warnings(card + dropped)
    assert f"'{dropped}'" in warning


@pytest.mark.parametrize("joined", ["/year", "- price", "/1000"])
def test_text_joined_over_a_wide_gap_is_quoted(warnings, joined):
    (warning,) = warnings(f"A Y.K=W.K         {joined}")
    assert f"'{joined}' is read as part of the equation" in warning


@pytest.mark.parametrize(
    "text",
    [
        "A Y.K=W.K*100  %",
        "A Y.K=W.K  per year",
        "A Y.K=W.K  <litres>",
        "A Y.K=W.K  x coordinate",
        "A Y.K=W.K  IF PRICE IS LOW",
        "A Y.K=W.K  A MEASURE OF PRICE",
        "A Y.K=W.K       + W.K",
        "A Y.K  =  W.K  *  PRICE",
        "A Y.K=W.K\n* PRICE",
        "A Y.K=W.K\n    * the price sector",
        "C Y=5   /year",
        "C Y=1   1 = on, 0 = off",
        "T Y=100,200,300",
        "INTEGRATION RK4  more exact",
        "SPEC REL_ERR=.01",
        "SPEC START=1\nA Y.K=STEP(1,START)",
        "Optimise the price",
        "Subject to revision",
        "* A TITLE\nX and its second line",
        LEVEL + "Y.J+DT*IN.JK-OUT.JK*DT",
        LEVEL + "Y.J+(DT/2)(IN.JK-Y.J)",
        LEVEL + "Y.J+SHARE*(IN.JK-Y.J)\nN SHARE=DT/4",
        LEVEL + "MAX(Y.J,IN.JK)",
        LEVEL + "IN.JK",
    ],
)
def test_ordinary_text_is_quiet(warnings, text):
    assert not warnings(text)


def test_the_division_sign_divides(load):
    assert load("A Y.K=W.K \u00f7 2" + REST).run()["Y"][0] == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A Y.K=IF W.K>3 THEN 1 ELSE 0", "CLIP"),
        ("A Y.K=IF(W.K,1,0)", "CLIP"),
        ("A Y.K=W.K>3", "CLIP"),
        ("C Y=5%", "fraction"),
        ("C Y=1,000", "write 1,000 as 1000"),
        ("C Y=1,500", "write 1,500 as 1500"),
        ("T Y=0,1,000,2,000", "thousands comma"),
        ("T Y=1,500/2,500", "thousands comma"),
        ("A Y.K=PULSE(1,000,5,9)", "thousands comma"),
        ("SPEC START=2000", "N TIME=2000"),
        ("SPEC TSTART=5", "N TIME=5"),
        ("SPEC PRTPR=1", "PRTPER"),
        ("SPEC METHOD=RK4", "INTEGRATION"),
    ],
)
def test_a_refusal_points_to_the_right_form(mistakes, text, words):
    ((_, message),) = mistakes(text + REST)
    assert words in message


def test_an_idle_key_of_spec_and_a_decimal_comma(warnings):
    assert "FOO is not a key of SPEC" in warnings("SPEC FOO=1")[0]
    assert "0,5 is read as two values" in warnings("T Y=0,5/1,5")[0]


@pytest.mark.parametrize(
    ("update", "bare"),
    [
        ("Y.J+DT*IN.JK-OUT.JK", "OUT.JK"),
        ("MAX(0,Y.J+(IN.JK-OUT.JK))", "IN.JK"),
        ("Y.J+DT*IN.JK-Y.J/YEAR", "Y.J/YEAR"),
    ],
)
def test_a_rate_without_dt(load, warnings, update, bare):
    assert f"{bare} is not multiplied by DT" in warnings(LEVEL + update)[0]
    assert not load(LEVEL + update + REST.replace("DT=.5", "DT=1")).run().warnings


DECAY = "L Y.K=Y.J-DT*Y.J\nN Y=1\nA R.K=NOISE()\nSPEC DT=1/LENGTH=1\n"


def test_settings_after_the_last_run_join_the_base(load):
    late, early = (
        load(DECAY + text).run() for text in ("RUN\nNOISE 7\nINTEGRATION RK2", "NOISE 7")
    )
    assert late["Y"][-1] == 0.5 and late["R"][0] == early["R"][0]


def test_settings_in_a_rerun_count_from_there_on(command, write):
    model = write(DECAY + "PRINT Y\nRUN A\nINTEGRATION RK2\nRUN B\nRUN C")
    ends = [command("run", model, "--run", run).stdout.split()[-1] for run in "ABC"]
    assert ends == ["0", "0.5", "0.5"]
