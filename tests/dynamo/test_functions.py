"""Each builtin against a closed form or a hand calculation."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.interpolate import CubicSpline

from dynopt.languages.dynamo.functions import FUNCTIONS

CARDS = """
T UP=0/10/40
T ARCH=0/3/1/2/0/0/0/0
T V=1/2/3/4
T W=5/6/7/8
"""
T = np.arange(6.0)

# Values at times 0 to 5, with DT=1.
CASES = {
    "MIN(TIME.K,2)": [0, 1, 2, 2, 2, 2],
    "MAX(TIME.K,2)": [2, 2, 2, 3, 4, 5],
    "ABS(TIME.K-2)": [2, 1, 0, 1, 2, 3],
    "FLOOR(TIME.K/2-1)": [-1, -1, 0, 0, 1, 1],
    "SQRT(TIME.K*TIME.K*9)": 3 * T,
    "EXP(TIME.K)": math.e**T,
    "LOGN(2**TIME.K)": T * 0.6931471805599453,
    "SIN((2PI)(TIME.K)/4)": [0, 1, 0, -1, 0, 1],
    "COS((2PI)(TIME.K)/4)": [1, 0, -1, 0, 1, 0],
    "TAN((2PI)(2*TIME.K+1)/8)": [1, -1, 1, -1, 1, -1],
    "CLIP(7,9,TIME.K,2)": [9, 9, 7, 7, 7, 7],
    "SWITCH(7,9,TIME.K-2)": [9, 9, 7, 9, 9, 9],
    "RATIO(6,TIME.K-2)": [-3, -6, 0, 6, 3, 2],
    "STEP(TIME.K,2)": [0, 0, 2, 3, 4, 5],
    "STEP(1,2.4)": [0, 0, 1, 1, 1, 1],
    "STEP(1,2.6)": [0, 0, 0, 1, 1, 1],
    "RAMP(2,1)": [0, 0, 2, 4, 6, 8],
    "RAMP(TIME.K,1)": [0, 0, 1, 3, 6, 10],
    "PULSE(5,1,2)": [0, 5, 0, 5, 0, 5],
    "PULSE(5,2,0)": [0, 0, 5, 0, 0, 0],
    "PULSE(5,0,1.4)": [5, 5, 0, 5, 5, 0],  # due at 0, 1.4, 2.8, 4.2 and 5.6
    "PULSE(5,-7,3)": [0, 0, 5, 0, 0, 5],
    "PULSE(5,2,1,3)": [0, 5, 5, 0, 5, 5],
    "SAMPLE(TIME.K,2)": [0, 0, 2, 2, 4, 4],
    "SAMPLE(TIME.K,2,9)": [9, 9, 2, 2, 4, 4],
    "SMOOTH(3+STEP(8,1),2)": [3, 3, 7, 9, 10, 10.5],
    "DLINF3(1+STEP(8,1),6)": [1, 1, 1, 1, 2, 3.5],  # binomial tails with p = 1/2
    "DELAY1(3+STEP(8,1),2)": [3, 3, 7, 9, 10, 10.5],
    "DELAY1(4,2+STEP(2,1))": [4, 2, 2.5, 2.875, 3.15625, 3.3671875],  # the stock starts at 8
    "DELAY3(1+STEP(8,1),6)": [1, 1, 1, 1, 2, 3.5],
    "DELAYP(1+STEP(8,1),6,PIPE.K)+PIPE.K": [7, 7, 15, 23, 32, 40.5],
    "TABHL(UP,TIME.K-1,0,2,1)": [0, 0, 10, 40, 40, 40],
    "TABLE(UP,TIME.K,0,4,2)": [0, 5, 10, 25, 40, 40],
    "TABXT(UP,TIME.K-1,0,2,1)": [-10, 0, 10, 40, 70, 100],
    "TABPL(ARCH,TIME.K,0,4.5,1.5)": CubicSpline([0, 1.5, 3, 4.5], [0, 3, 1, 2], bc_type="natural")(
        T.clip(max=4.5)
    ),
    "SUM(V)": 10,
    "SUMV(V,2,3)": 5,
    "PRDV(V,2,4)": 24,
    "SCLPRD(V,1,2,W,3)": 1 * 7 + 2 * 8,
    "SUM1(3,V)": 6,
    "SUM2(2,V,W)": 5 + 12,
    "SUM3(2,V,W,V)": 5 + 24,
}
TESTED_ELSEWHERE = {"NOISE", "NORMRN", "POISSON", "SHIFTL", "SHIFTC", "BOXLOAD"}


@pytest.mark.parametrize("formula", CASES)
def test_value(load, formula):
    expected = np.broadcast_to(CASES[formula], 6)
    assert load(f"A X.K={formula}{CARDS}").run()["X"] == approx(expected, abs=1e-12)


def test_no_builtin_is_left_out():
    covered = {formula.partition("(")[0] for formula in CASES} | TESTED_ELSEWHERE
    assert {builtin.names[0] for builtin in FUNCTIONS.values()} == covered


def test_delay3_approaches_the_erlang_distribution(load):
    run = load("A X.K=DELAY3(STEP(1,0),6)\nN X=0\nSPEC DT=.001/LENGTH=12/SAVPER=1").run()
    assert run["X"] == approx(stats.gamma(3, scale=2).cdf(run.time), abs=2e-4)


def test_random_numbers_have_their_distributions(load):
    run = load("A U.K=NOISE()\nA V.K=NOISE()\nA G.K=NORMRN(5,2)\nSPEC DT=1/LENGTH=5000").run()
    assert stats.kstest(run["U"], stats.uniform(-0.5, 1).cdf).pvalue > 0.01
    assert stats.kstest(run["G"], stats.norm(5, 2).cdf).pvalue > 0.01
    assert abs(np.corrcoef(run["U"], run["V"])[0, 1]) < 0.05
    assert abs(np.corrcoef(run["U"][1:], run["U"][:-1])[0, 1]) < 0.05


def test_poisson(load):
    counts = load("A X.K=POISSON(3)\nSPEC DT=1/LENGTH=5000").run()["X"]
    assert [(counts == k).mean() for k in range(6)] == approx(
        stats.poisson(3).pmf(range(6)), abs=0.02
    )


def test_noise_card_sets_the_seed(load):
    first, again, other = (load(f"A U.K=NOISE()\nNOISE {seed}").run()["U"] for seed in (7, 7, 8))
    assert (first == again).all() and (first != other).all()


def test_table_warns_outside_its_range(load):
    (warning,) = load(f"A X.K=TABLE(UP,TIME.K,0,4,2){CARDS}").run().warnings
    assert "At time 5 the input of UP is 5, outside its range of 0 to 4" in warning


def test_own_names_shadow_builtins(load):
    assert load("T SUM=4/5\nC STEP=2\nA X.K=SUM(2)*STEP").run()["X"][0] == 10
