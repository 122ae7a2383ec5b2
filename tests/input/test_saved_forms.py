"""A model gives the same numbers however it was saved."""

from pathlib import Path

import pytest

import dynopt
from dynopt.studies.definition.lookup import study_of

MODELS = {
    "model.dyn": "* Café\nL X.K=X.J+DT*MAX(A,1)  café\nN X=1\nC A=2\nSPEC DT=1/LENGTH=2\n",
    "model.mdl": "x = INTEG(\n\tcafé, 1) ~ kg ~ |\ncafé = IF THEN ELSE(1 :AND: 1, 2, 0) ~~|\n"
    "INITIAL TIME = 0 ~~|\nFINAL TIME = 2 ~~|\nTIME STEP = 1 ~~|\n",
}
FORMS = [
    ("utf-8-sig", "\r\n", str.lower),
    ("utf-16", "\r\n", str.upper),
    ("utf-16-be", "\n", str.title),
    ("cp1252", "\r", str),
]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("encoding", "newline", "cased"), FORMS)
def test_encodings_line_ends_and_cases(name, encoding, newline, cased):
    Path(cased(name)).write_text(cased(MODELS[name]), encoding=encoding, newline=newline)
    Path("more.txt").write_text(cased("NOTE café\nFIX x=3\n"), encoding=encoding, newline=newline)
    model = dynopt.load(cased(name), cards=["more.txt"])
    assert list(model.run()["x"]) == [1, 3, 5]
    assert study_of(model._project, None, None, {}).values.count(3) == 1
