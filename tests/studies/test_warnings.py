"""Results say what they mean, and a warning is given only where it is true."""

import numpy as np
import pytest
from pytest import approx

import dynopt
from dynopt.studies.execution.scorer import Scorer

pytestmark = pytest.mark.usefixtures("quickly")

TANK = "L W.K=W.J+DT*(FILL-W.J/TAU)\nN W=100\nC FILL=10/TAU=2\nVARY FILL FROM 0 TO 40\n"


def said(result, words):
    return [warning for warning in result.warnings if words in warning]


def pairs(times, values):
    return ",".join(f"({t},{v:.6f})" for t, v in zip(times, values, strict=True))


def test_before_says_what_it_includes(load):
    model = load(TANK + "MAXIMISE W\nFIX TAU=4")
    assert "it includes FIX TAU=4; --set W=7." in str(model.optimise(set={"W": 7}))
    assert "Before is not" not in str(load(TANK + "MAXIMISE W").optimise())


def test_a_requirement_shows_its_value_and_its_time(load):
    result = load(TANK + "MAXIMISE W\nREQUIRE W<=60\nREQUIRE HIGHEST(W)<=150").optimise()
    final, throughout = result.requirements
    assert (final["lesser"], throughout["lesser"]) == approx((60, 100))
    assert final["final_time_only"] and not throughout["final_time_only"]
    assert str(result).count("at the final time") == 1
    assert "at time 0 it is broken by 40" in said(result, "W<=60")[0]
    assert not said(load(TANK + "MINIMISE W\nREQUIRE W>=30").optimise(), "final time")


def test_an_interval_set_by_another_range_is_marked(load):
    fit = "A Y.K=A*B*TIME.K\nC A=1/B=1\nFIT Y TO (1,2.1),(2,3.9),(3,6.1)\nVARY A FROM .1 TO 9\n"
    tied = load(fit + "VARY B FROM .5 TO 2").optimise(intervals=True)
    assert (tied.intervals["A"]["held_low"], tied.intervals["A"]["held_high"]) == (["B"], ["B"])
    assert "range of B" in str(tied)
    alone = load(fit).optimise(intervals=True).intervals["A"]
    assert not alone["held_low"] and not alone["held_high"]


def test_a_fit_worse_than_the_mean_is_called_bad(load):
    fit = "A Y.K=A*TIME.K\nC A=1\nVARY A FROM 0 TO 9\nFIT Y TO "
    assert said(load(fit + "(1,9),(2,8),(3,7)").optimise(), "is bad")
    assert not load(fit + "(1,1),(2,3),(3,3)").optimise().warnings


def test_an_unfinished_search_is_not_blamed_on_the_time_step(load):
    valley = "A F.K=100*(B-A*A)**2+(1-A)**2\nC A=-2/B=2\nVARY A,B FROM -3 TO 3\nMINIMISE F"
    result = load(valley).optimise(method="random", budget=400)
    assert result.best > 0.001 and not result.warnings


def test_an_optimum_that_does_depend_on_the_time_step(load):
    growth = "L X.K=X.J+DT*G*X.J\nN X=1\nC G=.1\nVARY G FROM 0 TO 2\nMINIMISE (X-32)**2"
    # (1+G)^5 = 32, and (1+G/2)^10 = 32.
    assert said(load(growth).optimise(), f"G moves from 1 to {2 * (2**0.5 - 1):.4g}")


def test_a_narrow_peak_has_an_effect(load):
    peak = "A Y.K=EXP(-((P-451.5)/.5)**2)\nC P=451/Q=1\nVARY P FROM 0 TO 1000\nMAXIMISE Y\n"
    result = load(peak + "VARY Q FROM 0 TO 2").optimise()
    assert result.best == approx(1)
    assert [warning.split()[0] for warning in said(result, "no effect")] == ["Q"]


def test_cumulated_data_are_told_from_a_measured_level(load):
    times, errors = np.arange(1, 61), np.random.default_rng(1).normal(0, 1, 60)
    level = "L X.K=X.J+DT*G\nN X=0\nC G=1/DT=1/LENGTH=60\nVARY G FROM 0 TO 20\nFIT X TO "
    assert not load(level + pairs(times, 9 * times + errors)).optimise().warnings
    assert said(load(level + pairs(times, np.cumsum(9 + errors))).optimise(), "cumulated")


def test_most_runs_fail(load):
    result = load("C P=0\nA ROOT.K=SQRT(1-P)\nMAXIMISE P\nVARY P FROM 0 TO 50").optimise(
        method="random", budget=500
    )
    (warning,) = said(result, "failed")
    assert "ROOT is undefined" in warning and "when P rises to about 1" in warning
    assert "narrow the ranges" in warning


def test_every_run_fails(load):
    with pytest.raises(dynopt.ModelError) as caught:
        load("C P=2\nA ROOT.K=SQRT(1-P)\nMAXIMISE P\nVARY P FROM 2 TO 5").optimise(budget=50)
    cause, *_, summary = caught.value.problems
    assert cause.span.line == 2 and "ROOT is undefined" in cause.message
    assert "narrow the ranges" in summary.message


def test_the_next_best_is_used_if_the_winner_fails_its_rerun(load, monkeypatch):
    judge = Scorer.judge

    def strict(self, inputs, *more):
        if self.space.own(inputs)[0] == 9:
            raise dynopt.engine.single_run.RunFailed.about("It fails here only.")
        return judge(self, inputs, *more)

    monkeypatch.setattr(Scorer, "judge", strict)
    assert load("C P=0\nMAXIMISE P\nVARY P FROM 0 TO 9 BY 1").optimise().best == 8


@pytest.mark.parametrize(("dt", "unstable"), [(20, True), (10.5, True), (4, False)])
def test_a_time_step_at_which_a_level_swings_ever_wider(write, command, dt, unstable):
    text = f"L W.K=W.J+DT*(10-W.J/5)\nN W=100\nSPEC DT={dt}/LENGTH={dt * 8}"
    warnings = command("run", write(text)).stderr
    assert ("model.dyn:1" in warnings and "time step" in warnings) == unstable


@pytest.mark.parametrize(("longest", "warned"), [(9, True), (5, False)])
def test_a_schedule_that_ends_before_a_longer_run(load, longest, warned):
    cards = (
        f"C U=1\nA Y.K=U\nMAXIMISE Y\nVARY U FROM 0 TO 1 EVERY 2\nVARY LENGTH FROM 1 TO {longest}"
    )
    result = load(cards + "\nSPEC DT=1/LENGTH=5").optimise(budget=100)
    assert bool(said(result, "the last value holds")) == warned


def test_the_fresh_sample_is_held_to_the_requirements(load):
    cards = "C U=1/V=0\nMAXIMISE U\nVARY U FROM 0 TO 20\nUNCERTAIN V NORMAL(0,1)\nREQUIRE U+V<=10"
    result = load(cards + "\nROBUST SAMPLES=5,MEASURE=WORST").optimise()
    (fresh,) = result.robust["fresh_requirements"]
    assert fresh["lesser"] != approx(10) and fresh["met"] == (fresh["lesser"] < 10)
    assert "On the fresh sample" in str(result)


def test_an_equilibrium_at_a_cost_of_zero(load):
    cards = "C U=1/V=0\nSEARCH PARTNERS=BEST\nSECTOR A\nMINIMISE (U-5)**2\nVARY U FROM 0 TO 9\n"
    result = load(cards + "SECTOR B\nMINIMISE (V-U)**2\nVARY V FROM 0 TO 9").optimise()
    assert result.replicates[0]["equilibrium"]


def test_a_start_between_the_steps_is_not_called_out_of_range(load):
    (warning,) = load("C U=1\nMAXIMISE U\nVARY U FROM 0 TO 9 BY 3").optimise().warnings
    assert "steps" in warning and "outside" not in warning


def test_a_stated_optimum_that_the_search_passes(load):
    cards = "C U=1\nMAXIMISE U\nVARY U FROM 0 TO 9\nSEARCH METHOD=FRCGA,OPTIMUM=5"
    assert said(load(cards).optimise(), "passed the OPTIMUM of 5")


def test_sensitivity_names_the_cards_that_it_leaves_out(load):
    result = load(TANK + "MAXIMISE W\nREQUIRE W<=60").sensitivity(budget=500)
    assert said(result, "does not compute the REQUIRE cards")
