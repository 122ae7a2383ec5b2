"""Single runs in Python and in machine code: the same numbers, and the same messages."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dynopt
from dynopt.engine.single_run import Simulator

pytestmark = pytest.mark.parametrize("back_end", ["python", "machine"], indirect=True)


def test_rows_follow_a_period_that_changes(load, back_end):
    cards = "A X.K=TIME.K*TIME.K\nA SAVPER.K=CLIP(3,1,TIME.K,2)\nC K=7\nSPEC DT=.5/LENGTH=9"
    run = load(cards).run()
    assert list(run.time) == [0, 1, 2, 5, 8, 9] and list(run["X"]) == list(run.time**2)
    assert list(run["K"]) == [7] * 6


def test_each_warning_comes_once_with_its_time_and_value(load, back_end):
    cards = "A X.K=TABLE(T,TIME.K,0,2,2)\nA Y.K=TABLE(T,TIME.K*TIME.K,0,20,20)\nT T=0/1"
    first, second = load(cards).run().warnings
    assert "At time 3 the input of T is 3," in first and "At time 5 the input of T is 25," in second


def test_a_failure_names_its_cause_and_keeps_earlier_warnings(load, back_end):
    cards = "A Z.K=Y.K+1\nA Y.K=1/(TIME.K-4)\nA X.K=TABLE(T,TIME.K,0,2,2)\nT T=0/1"
    with pytest.raises(dynopt.ModelError, match="At time 4, Y is infinite") as caught:
        load(cards).run()
    assert len(caught.value.warnings) == 1


def test_a_history_grows_with_a_run_of_unknown_length(vensim, back_end):
    text = "y = DELAY FIXED(Time, 2500, -1)\nFINAL TIME = IF THEN ELSE(y >= 100, 0, 1e9)"
    run = vensim(text).run()
    assert list(run["y"]) == [-1] * 2500 + list(range(101))


def test_a_run_advances_from_a_given_state(vensim, back_end):
    case = vensim("x = INTEG(x, 1)\ny = DELAY FIXED(x, 2, 0)\nz = INTEG(y, 0)")._project.case()
    simulator, values = Simulator(case.system, case.find(["x", "z"])), case.system.values
    halfway = simulator.advance(values, None, 2)
    assert halfway.step == 2 and halfway.histories.tolist() == [[1, 2]] and 4 in halfway.states
    moved = replace(halfway, states=np.where(halfway.states == 4, 100, halfway.states))
    end = simulator.advance(values, moved, 99)
    assert end.step == 5 and end.histories.tolist() == [[1, 2, 100, 200, 400]]
    assert {800, 1 + 2 + 100} <= set(end.states)


def test_lookups_between_on_and_beyond_their_points(vensim, back_end):
    text = "t((1,5),(2,7),(2,9),(4,1))\none((3,8))\ny = t(Time) + one(Time)\nTIME STEP = 0.5"
    assert vensim(text).run()["y"] - 8 == approx([5, 5, 5, 6, 9, 7, 5, 3, 1, 1, 1])
