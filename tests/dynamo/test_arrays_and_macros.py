import pytest

CHAIN = """
I N=3
FOR AGE=1,N=YOUNG,ADULT,OLD/LATER=2,N
L POP.K(YOUNG)=POP.J(YOUNG)-DT*OUT.JK(YOUNG)
L POP.K(LATER)=POP.J(LATER)+DT*(OUT.JK(LATER-1)-OUT.JK(LATER))
N POP(AGE)=START(AGE)
T START=8/4/0
R OUT.KL(AGE)=POP.K(AGE)/2
A ALL.K=SUM(POP.K)
"""


def test_an_ageing_chain(load):
    run = load(CHAIN).run()
    assert run["POP"].tolist()[:3] == [[8, 4, 0], [4, 6, 2], [2, 5, 4]]
    assert list(run["ALL"][:3]) == [12, 12, 11]
    assert "POP[ADULT]" in list(run) and (run["POP(2)"] == run["pop[adult]"]).all()


def test_elements_and_whole_tables_can_be_set(load):
    model = load(CHAIN)
    assert list(model.run({"START[2]": 1})["POP"][0]) == [8, 1, 0]
    assert list(model.run({"START": [1, 2, 3]})["POP"][0]) == [1, 2, 3]


def test_a_table_for_each_element(load):
    cards = "FOR I=1,2\nA Y.K(I)=I*TABHL(T(*,I),.5,0,1,1)\nT T(*,1)=0/2\nT T(*,2)=10/20"
    assert list(load(cards).run()["Y"][0]) == [1, 30]


def test_shiftl_and_shiftc(load):
    run = load("""
        FOR I=1,3
        L BELT.K(1)=BELT.J(1)+DT*TIME.J
        N BELT(I)=I*10
        A OUT.K=SHIFTL(BELT.K,1)
        N WHEEL(I)=I
        A TOP.K=SHIFTC(WHEEL.K,1)
    """).run()
    assert list(run["OUT"]) == [30, 20, 10, 0, 1, 2]
    assert list(run["TOP"]) == [3, 2, 1, 3, 2, 1]


AVERAGE = """
MACRO AVG(IN,T)
INTRN GAP
A GAP.K=IN.K-$LEVEL.K
L $LEVEL.K=$LEVEL.J+DT*GAP.J/T
N $LEVEL=0
A AVG.K=$LEVEL.K
MEND
"""


def test_each_call_of_a_macro_has_its_own_state(load):
    run = load(AVERAGE + "C GAP=7\nA A.K=AVG(8,2)\nA B.K=GAP+AVG(AVG(8,1),2)").run()
    assert list(run["A"][:4]) == [0, 4, 6, 7] and list(run["B"][:4]) == [7, 7, 11, 13]
    assert set(run) == {"GAP", "A", "B", "DT", "LENGTH"} and not run.warnings


def test_a_macro_in_an_array(load):
    assert list(load(AVERAGE + "FOR I=1,2\nA A.K(I)=AVG(8*I,2)").run()["A"][1]) == [4, 8]


def test_a_macro_may_define_its_argument(load):
    run = load("MACRO HALF(X,REST)\nA HALF.K=X.K/2\nA REST.K=X.K-1\nMEND\nA Y.K=HALF(8,Z.K)").run()
    assert (run["Y"][0], run["Z"][0]) == (4, 7)


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ("FOR I=1,2\nA X.K(I)=X.K(I+1)", "X(3) is not defined"),
        ("FOR I=1,2\nT T=1/2\nA X.K=T(I)", "must also be on the left"),
        ("FOR I=1,3=A,B\nA X.K=1", "has 2 names"),
        ("FOR AGE1=1,2\nA X.K(AGEl)=1", "scanning slip for AGE1"),
        ("FOR I=1,1E9\nA X.K=1", "limit of 5,000,000"),
        ("MACRO M(X)\nA M.K=M(X)\nMEND\nA Y.K=M(1)", "call itself"),
        (AVERAGE + "A Y.K=AVG(1)", "takes 2 arguments"),
    ],
)
def test_mistakes(mistakes, cards, words):
    ((_, message),) = mistakes(cards)
    assert words in message
