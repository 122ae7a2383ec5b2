"""An equation that is lowered once for all its elements gives what it gives for each in turn."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx

import dynopt
from dynopt.ir.graph import Node

RANGES = """
r: (r1-r6)
low: r1, r2, r3, r4, r5
high: r2, r3, r4, r5, r6 -> low
c: (c1-c7)
s <-> r
k[r] = 1, 2, 3, 4, 5, 6
w[r,c] = k[r] + c/9
"""
MACRO = ":MACRO: LAG(x, t)\nLAG = INTEG((x - LAG)/t + e, x)\ne = RANDOM 0 1()\n:END OF MACRO:\n"
VENSIM = {
    "levels": "y[r,c] = INTEG(w[r,c] - y[r,c]/k[r]/2, 3)",
    "exceptions": "y[r,c] :EXCEPT: [r2,c], [low,c1] = w[r,c]*Time\ny[r2,c] = 7\ny[r1,c1] = 1",
    "a chain": "y[r1] = Time\ny[high] = y[low]*k[high]",
    "sums": "y[r] = SUM(w[r,c!]*PROD(k[s!]/r)) + VMAX(w[s!,c!]*Time) - VMIN(w[r,c!])",
    "sparse sums": "n[r] = r + 0\ny[r] = SUM(IF THEN ELSE(r = n[s!], k[s!]*Time, 0))",
    "selection": "y[r] = VECTOR SELECT(k[s!] > r, k[s!]*Time, -1, 4, 0)",
    "delays": "y[r] = DELAY3(Time*k[r], 3+r) + SMOOTH3I(r, 4, 0) + DELAY MATERIAL(Time, r, 0, 0)",
    "fixed delays": "y[r] = DELAY FIXED(Time*r, k[r]/2, -1)",
    "orders": "y[r] = DELAY N(Time, 9, 1, r) + SMOOTH N(Time, 9, 1, 2)",
    "delays in a sum": "y[r] = SUM(SMOOTH(w[r,c!]*Time, 2))",
    "lookups": "t[low]((0,0),(9,4))\nt[r6]((2,1),(0,5),(3,3))\ny[r,c] = t[r](w[r,c]*Time/9)",
    "noise": "y[r,c] = RANDOM NORMAL(-9, 9, 0, k[r], 0) + ABS(RANDOM 0 1())\nz = RANDOM 0 1()",
    "noise in sums": "y[r] = RANDOM 0 1() + SUM(RANDOM UNIFORM(0, w[r,c!], 0))\nz = RANDOM 0 1()",
    "macros": MACRO + "y[r] = LAG(k[r]*Time, 2) + LAG(1, 3)\nz = RANDOM 0 1()",
    "sorting": "y[r] = VECTOR RANK(z[r], 1)\nz[r] = SIN(k[r]*Time)",
    "warnings": "y[r] = SMOOTH(Time, 4/k[r])",
}
FOR = "FOR I=1,40/J=1,6/M=2,40\nC K(I)=2\nA W.K(I,J)=I+J/9+TIME.K\n"
DYNAMO = {
    "levels": "L Y.K(I)=Y.J(I)+DT*(R.JK(I)-Y.J(I)/K(I))\nN Y(1)=5\nN Y(M)=M\nR R.KL(I)=W.K(I,2)",
    "lags": "R R.KL(I)=R.JK(I)/2+I\nN R(I)=1\nA Y.K(M)=R.JK(M-1)",
    "a chain": "A Y.K(1)=TIME.K\nA Y.K(M)=Y.K(M-1)+1/M",
    "sums": "A Y.K(J)=SUM(W.K(*,J))+SUMV(W.K(*,J),2,39)+SCLPRD(W.K(*,J),1,35,K,3)+SUM(W.K)",
    "sums of growing length": "A Y.K(I)=SUMV(W.K(*,1),1,I)",
    "tables": "T T(*,J)=1/5/2\nA Y.K(I,J)=TABHL(T(*,J),W.K(I,J),0,40,20)+TABXT(T(*,1),I,0,2,1)",
    "delays": "R Y.KL(I)=DELAY3(W.K(I,1),3+I)+SMOOTH(I*TIME.K,K(I))+PULSE(I,1,2)+SAMPLE(TIME.K,I)",
    "noise": "A Y.K(J,I)=NOISE()+NORMRN(I,J)\nN Y(J,I)=NOISE()\nA Z.K=NOISE()",
    "macros": "MACRO F(X)\nA F.K=SMOOTH(X.K,3)+NOISE()\nMEND\nA Y.K(I)=F(W.K(I,1))\nA Z.K=NOISE()",
    "a slice as a table": "A Y.K(I)=TABHL(W.K(*,2),I/2,1,40,1)",
    "a diagonal": "A D.K(I,I)=I*TIME.K\nA Y.K(I)=SUM(D.K(I,*))",
    "shifts": "L Y.K(I)=Y.J(I)+DT*I\nN Y(I)=0\nA OUT.K=SHIFTL(Y.K,2)\nL Z.K(I)=Y.J(I)\nN Z(I)=0",
}


def assert_as_one_by_one(model):
    whole = model._project.case()
    runs = [case.simulate(case.system.values) for case in (whole, whole.one_by_one())]
    assert any(variable.shape for variable in whole.system.variables)
    assert list(runs[0].names()) == list(runs[1].names())
    assert np.array_equal(*(run.matrix(run.variables) for run in runs), equal_nan=True)
    assert runs[0].trace.warnings[:1] == runs[1].trace.warnings[:1]
    on_the_kernel = model.evaluator(["k"], ["y"])([[3] * len(whole.find(["k"]))])
    assert on_the_kernel[0] == approx(model.run({"k": 3})["y"][-1], rel=1e-12)


@pytest.mark.parametrize("method", ["euler", "rk4"])
@pytest.mark.parametrize("case", VENSIM)
def test_vensim(vensim, quickly, case, method):
    assert_as_one_by_one(vensim(RANGES + VENSIM[case], integration=method))


@pytest.mark.parametrize("case", DYNAMO)
def test_dynamo(load, quickly, case):
    assert_as_one_by_one(load(FOR + DYNAMO[case]))


def test_noise_is_that_of_release_0_1(vensim, load):
    # From commit 68282ed.
    assert vensim(RANGES + VENSIM["noise in sums"]).run()["y[r4]"][3] == approx(
        15.50277213015905, rel=1e-14
    )
    assert load(FOR + DYNAMO["noise"]).run()["Y(3,17)"][3] == approx(15.825225166080163, rel=1e-14)


DECAY = "a: (a1-a{})\nb: (b1-b100)\ntau[a,b] = 2\ns[a,b] = INTEG(-s[a,b]/tau[a,b], b)\n"


def test_a_large_array_has_few_nodes_and_takes_little_memory(vensim, monkeypatch):
    made, make = [], Node.__init__
    monkeypatch.setattr(Node, "__init__", lambda *a, **k: made.append(0) or make(*a, **k))
    model = vensim(DECAY.format(500) + "all = SUM(s[a!,b!])")
    tracemalloc.start()
    run = model.run({"tau[a7,b3]": 4})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert run["s[a7,b3]"][-1] == 3 * 0.75**5 and run["s[a8,*]"][-1] == approx(
        np.arange(1, 101) / 32
    )
    assert run["all"][0] == 500 * 5050 and len(run) == 100_005
    assert len(made) < 1000 and peak < 100_000 * 1000


def test_a_study_of_single_elements(vensim, quickly):
    cards = "dynopt: VARY tau[a2,b4] FROM 1 TO 8 EVERY 3 dynopt: VARY tau[a1,b1] FROM 2 TO 4"
    goal = "dynopt: MAXIMISE s[a2,b4] + s[a1,b1] - AT(s[a2,b4], 3)/10"
    model = vensim(DECAY.format(3) + f"z = 0 ~~ {goal} {cards} |")
    result = model.optimise()
    assert result.best == approx(4 * (7 / 8) ** 5 + 0.75**5 - 0.4 * (7 / 8) ** 3)
    result.save("out")
    assert dynopt.load("out/model_best.mdl").run()["s[a2,b4]"][-1] == approx(4 * (7 / 8) ** 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y[r] = z[r]\nz[low] = 1", r"z\[r6\] is not defined"),
        ("y[r] = 1\ny[high] = 2", r"y\[r2\] is already defined on line 8"),
        ("y[r] = z[r]\nz[r] = y[r3] + r", r"y\[r3\] needs z\[r3\], which needs y\[r3\]"),
        ("y[r,c] = 1/(w[r,c] - 4 - c/9 + Time - 2 + 0*r)", r"At time 0, y\[r6,c\d\] is infinite"),
        (MACRO + "y[r] = LAG(Time, k[r] - 3)", r"LAG in y\[r3\] is undefined"),
    ],
)
def test_a_mistake_names_the_element(vensim, text, message):
    with pytest.raises(dynopt.ModelError, match=message):
        vensim(RANGES + text).run()


def test_mistakes_in_a_large_model_come_before_linking(vensim, monkeypatch):
    monkeypatch.delattr("dynopt.model.case.Simulator")
    with pytest.raises(dynopt.ModelError, match="taw is not defined"):
        vensim(DECAY.format(2000) + "y[a] = SUM(taw[a,b!])")


def test_every_name_of_a_run_finds_its_values(vensim):
    model = vensim('r: a, b\nrise from 1990[r] = 1, 2\n"odd[name]" = 3')
    run = model.run({"rise from 1990[b]": 5})
    assert [run[name][0] for name in run][:3] == [1, 5, 3]
