"""Drafts, and what a system knows of its own structure."""

import numpy as np
import pytest

from dynopt.ir import sorting, walks
from dynopt.ir.causes import causal_graph
from dynopt.ir.draft import Draft
from dynopt.ir.program import start_values


def test_a_draft_folds_merges_sorts_and_prunes():
    draft = Draft()
    later, x = draft.placeholder(), draft.leaf("input", np.arange(3))
    scaled = draft.add("mul", x, draft.literal(np.array([1.0, 2, 2])))
    draft.add("exp", x)
    total = draft.folds("add", np.append(scaled, later), np.array([4]))
    draft.replace(later, draft.add("mul", int(x[1]), draft.literal(2)))
    program = draft.finish(total, draft.literal(2))
    assert start_values(program.code, [1, 10, 100])[program.outputs[0]] == 1 + 20 + 200 + 20
    assert len(program.code) == 3 + 1 + 2 + 3  # inputs, the literal, products and sums


def test_machine_code_sorts_and_walks_as_python_does(monkeypatch):
    rng, draft = np.random.default_rng(0), Draft()
    states = draft.state((20,))
    draft.leaf("input", np.arange(5))
    for op in rng.choice(["add", "mul", "min"], 40):
        draft.add(op, *rng.integers(0, len(draft), (2, 30)))
    draft.carry(states, 20, rng.integers(0, len(draft), 20))
    found = []
    for native in (False, True):
        for loop in (sorting._sorting, walks._following):
            code = loop._native.now() if native else None
            monkeypatch.setattr(loop._native, "instead_of", lambda _, code=code: code)
        program = draft.finish(len(draft) - 1 - np.arange(9), 0)
        found.append([*vars(program.code).values(), program.reached_by([2])])
    assert len(found[0][0]) > 100 and all(map(np.array_equal, *found))


MODEL = """
r: (r1-r5)
stock[r] = INTEG(births[r] - (deaths[r] - arrivals), start)
births[r] = stock[r]*rate
deaths[r] = stock[r]*rate
arrivals = SMOOTH(SUM(deaths[r!]), lag)
start = 9
rate = 0.1
lag = 2
"""


def test_a_stock_knows_its_flows(vensim, load):
    (stock,) = vensim(MODEL)._project.case().system.arrays["stock"].variables
    flows = [(flow.node.base, flow.sign) for flow in stock.value.flows]
    assert flows == [("births", 1), ("deaths", -1), ("arrivals", 1)]
    cards = "L X.K=X.J-DT*OUT.JK+DT*IN.JK\nN X=0\nR IN.KL=1\nR OUT.KL=2"
    level = load(cards)._project.case().system.arrays["x"][0].value
    assert [(flow.node.base, flow.sign) for flow in level.flows] == [("OUT", -1), ("IN", 1)]


@pytest.mark.parametrize(
    ("effect", "causes"),
    [
        ("stock[r2]", "births[r2] deaths[r2] arrivals"),
        ("births[r3]", "stock[r3] rate"),  # linking makes one slot of this and the deaths
        ("deaths[r3]", "stock[r3] rate"),
        ("arrivals", "deaths[r1] deaths[r2] deaths[r3] deaths[r4] deaths[r5] lag"),
        ("start", ""),
    ],
)
def test_the_causes_of_each_element(vensim, effect, causes):
    case = vensim(MODEL)._project.case()
    found = causal_graph(case.system).causes_of(case.find([effect])[0])
    assert list(found.names()) == causes.split()
