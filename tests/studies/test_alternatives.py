"""ALT cards leave the model's own equation, start values and noise as they were."""

import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.usefixtures("quickly")


def test_a_smooth_keeps_its_start_value(load):
    model = load("A S.K=SMOOTH(60,4)\nN S=0\nALT S.K=10*TIME.K\nMAXIMISE S")
    result = model.optimise()
    assert (result.baseline, result.best) == approx((60 * (1 - 0.75**5), 50))


def test_an_alternative_smooth_takes_the_start_value_too(load):
    model = load("A S.K=SMOOTH(60,4)\nN S=0\nALT S.K=SMOOTH(60,2)\nMAXIMISE S")
    assert model.optimise().best == approx(60 * (1 - 0.5**5))


@pytest.mark.parametrize(("method", "growth"), [("euler", 1.5), ("rk2", 1.625), ("rk4", 633 / 384)])
def test_a_level_under_each_integration(load, vensim, method, growth):
    cards = "L X.K=X.J+DT*X.J/4\nN X=1\nALT X.K=X.J+DT*X.J/2\nMAXIMISE X"
    assert load(cards, integration=method).optimise().best == approx(growth**5)
    text = "x = INTEG(x/4, 1) ~~ dynopt: ALT x = INTEG(x/2, 1) dynopt: MAXIMISE x |"
    assert vensim(text, integration=method).optimise().best == approx(growth**5)


def test_the_noise_of_other_variables_stays(load):
    plain = "A U.K=NOISE()\nA V.K=NOISE()\nL X.K=X.J+DT*V.J\nN X=0\n"
    wanted = load(plain).run()
    result = load(plain + "ALT U.K=5+NOISE()+NORMRN(0,1)\nMAXIMISE X+U").optimise()
    assert result.baseline == wanted["X"][-1] + wanted["U"][-1]
    assert result.parameters["ALT U"] == 1
    assert np.array_equal(result.run()["V"], wanted["V"])


def test_an_equation_that_is_not_chosen_cannot_fail_the_run(load):
    result = load("A Y.K=TIME.K\nALT Y.K=SMOOTH(1/(TIME.K-2),3)\nALT Y.K=7\nMAXIMISE Y").optimise()
    assert (result.baseline, result.best) == (5, 7)


def test_an_alternative_may_call_a_macro(load):
    macro = "MACRO TWICE(A)\nA TWICE.K=2*A.K\nMEND\n"
    assert load(macro + "A Y.K=TIME.K\nALT Y.K=TWICE(TIME.K)\nMAXIMISE Y").optimise().best == 10


def test_an_alternative_belongs_to_its_sector(load):
    model = load("""
        C B=0
        A QA.K=1
        A GAIN.K=QA.K*(6-QA.K)
        A LOSS.K=(B-QA.K)**2
        SEARCH GENERATIONS=30,PARTNERS=BEST
        SECTOR ONE
        MAXIMISE GAIN
        ALT QA.K=3
        SECTOR TWO
        MINIMISE LOSS
        VARY B FROM 0 TO 5
    """)
    (replicate,) = model.optimise().replicates
    assert replicate["parameters"] == approx({"ALT QA": 1, "B": 3}, abs=0.02)
