"""`check` as a porting aid."""

import json

import pytest

TANK = """
L X.K=X.J+DT*(IN.JK-OUT.JK)
N X=0
R IN.KL=STEP(10,2)
R OUT.KL=X.K/T
C T=4
D X=(LITRES) water in the tank
D IN=(LITRE/DAY)
D OUT=(LITRES/DAYS)
D T=(DAY)
D TIME=(DAY)
"""


@pytest.fixture
def found(command, write):
    def found(cards, code=0):
        result = command("check", write(cards + "\nSPEC DT=1/LENGTH=5"), "--json", code=code)
        return [(p["line"], p["message"]) for p in json.loads(result.stdout)["problems"]]

    return found


def test_sound_units_pass(found):
    assert found(TANK) == []


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("X.K/T", "X.K*T/9", 4, "OUT is in LITRES/DAY, but its equation is in DAY*LITRES"),
        ("DT*(IN.JK-OUT.JK)", "IN.JK", 1, "this is in LITRES/DAY, but the other side is in LITRES"),
        ("X.K/T", "SMOOTH(IN.JK,X.K+4)*T/T", 4, "SMOOTH needs it in DAY"),
        ("X.K/T", "EXP(T)*IN.JK", 4, "EXP needs it dimensionless"),
        ("X.K/T", "X.J/T", 4, "this is read as X.K"),
        ("IN.JK-", "IN.K-", 1, "this is read as IN.JK"),
        ("X.K/T", "DELAY3(IN.JK,T/4)", 4, "too long for this DELAY3"),
        ("C T=4", "C T=4/SPARE=1", 5, "SPARE is never used"),
        ("D T=(DAY)", "D T=(DAY/)", 9, "Units are words"),
    ],
)
def test_warning(found, old, new, line, words):
    ((found_line, message),) = found(TANK.replace(old, new))
    assert found_line == line and words in message


@pytest.mark.parametrize(
    ("cards", "code", "words"),
    [
        ("C POO=1\nA X.K=P00", 1, "slip for POO"),
        ("C DDFI=1\nA X.K=DDFl", 1, "slip for DDFI"),
        ("C B3=1\nA X.K=83*2", 0, "slip for B3"),
        ("C 83=1\nA X.K=B3*2", 1, "slip for B3"),
        ("C A=1O\nA X.K=A", 1, "slip for 10"),
        ("A X.K=2*1O", 1, "slip for 10"),
        ("C A=1\nA X.K=A#2", 1, "slip for '*'"),
        ("FLOW.KL=1\nA Y.K=FLOW.JK", 1, "probably R"),
    ],
)
def test_scanning_slip(found, cards, code, words):
    ((_, message),) = found(cards, code)
    assert words in message


def test_a_lost_column_of_types_is_one_fault(found):
    scan = "".join(f"{n}\n  A\n   X{n}.K=X{n + 1}.K\n" for n in range(30)) + "A X30.K=1"
    (_, fragments), (_, types) = found("* SCAN\n" + scan, code=1)
    assert "fragment" in fragments and types.startswith("30 cards have lost their type")
