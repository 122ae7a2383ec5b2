"""Past a limit, the refusal names it. Most limits are lowered here, so that the tests are quick."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from dynopt import ModelError, limits
from dynopt.datafiles.series import DataFile

SPEC = "\nSPEC DT=1/LENGTH=5\n"


def each(template, count):
    return "".join(template.format(i, i + 1) for i in range(count))


def dynamo_macros(body):
    nest = each("MACRO M{1}(A)\nA M{1}.K=" + body + "\nMEND\n", 28)
    return f"MACRO M0(A)\nA M0.K=A.K\nMEND\n{nest}A X.K=M28(TIME.K)"


VENSIM_MACROS = ":MACRO: M0(a)\nM0 = a\n:END OF MACRO:\nx = M28(Time)\n" + each(
    ":MACRO: M{1}(a)\nM{1} = M{0}(a) + M{0}(a)\n:END OF MACRO:\n", 28
)
VARIED = "FOR I=1,40\nC A(I)=1\nMINIMISE A(1)\nVARY A FROM 0 TO 1"

DYNAMO = {
    "bytes": ("FILE_BYTES", 999, "NOTE " * 200),
    "lines": ("LINES", 999, "\r" * 1000),
    "cards": ("EQUATIONS", 99, each("C A{}=1\n", 100)),
    "runs": ("RUNS", 99, "C A=1" + SPEC + each("RUN R{0}\nC A={0}\n", 100)),
    "long table": ("TOKENS", 999, "T A=" + "1/" * 500 + "1"),
    "brackets": ("NESTING", None, "A X.K=" + "(" * 3000 + "1" + ")" * 3000),
    "long sum": ("NESTING", None, "A X.K=" + "1+" * 3000 + "1"),
    "depth that adds up": ("NESTING", None, dynamo_macros("M{0}(A.K" + "+1" * 900 + ")")),
    "recursion": ("MACRO_DEPTH", None, "MACRO M(A)\nA M.K=M(A)+M(A)\nMEND\nA X.K=M(1)"),
    "calls that double": ("MACRO_TERMS", 999, dynamo_macros("M{0}(A.K)+M{0}(A.K)")),
    "arguments that double": ("MACRO_TERMS", 999, dynamo_macros("M{0}(A.K+A.K)")),
    "range": ("ELEMENTS", None, "FOR I=1,1E30\nA X.K=1"),
    "ranges": ("ELEMENTS", None, each("FOR I{}=1,1500000\n", 9) + "A X.K=1"),
    "cube": ("ELEMENTS", None, "FOR I=1,9999/J=1,999\nA X.K(I,J)=1"),
    "arrays": ("ELEMENTS", 999, "FOR I=1,600\nA X.K(I)=1\nA Y.K(I)=1"),
    "long equations": ("TERMS", None, "FOR I=1,999999\nA X.K(I)=" + "I+" * 999 + "1"),
    "sums": ("TERMS", 9999, "FOR I=1,200\nA X.K(I)=I\nA Y.K(I)=SUMV(X.K,1,I)+SUMV(X.K,I,200)"),
    "train": ("BOXCAR_CELLS", None, "B X=BOXLIN(1E9,1)"),
    "errors": ("ERRORS", 99, each("A X{0}.K=)\n", 200)),
    "tiny step": ("STEPS", None, "A X.K=1\nSPEC DT=1E-300/LENGTH=5"),
    "periods": ("PARAMETERS", None, VARIED + " EVERY 1E-320"),
    "periods of an array": ("PARAMETERS", None, VARIED + " EVERY .01"),
}
VENSIM = {
    "equations": ("EQUATIONS", 99, each("a{} = 1\n", 100)),
    "range": ("ELEMENTS", None, "d: (a1-a999999999)\nx = 1"),
    "long range": ("ELEMENTS", 999, "d: (a1-a600), (b1-b600)\nx = 1"),
    "ranges": ("ELEMENTS", 999, "d: (a1-a600)\ne: (b1-b600)\nx = 1"),
    "aliases": ("ELEMENTS", 999, "d: (a1-a600)\ne <-> d\nx = 1"),
    "chain of ranges": ("NESTING", 99, each("d{}: d{}\n", 200) + "x = 1"),
    "sums": ("TERMS", 9999, "d: (a1-a200)\nx[d] = 1\ny[d] = SUM(x[d!])"),
    "maps": ("TERMS", 9999, "d: (a1-a200)\nx[d] = 1\ny[d] = VECTOR ELM MAP(x[d], Time)"),
    "order": ("DELAY_ORDER", None, "y = DELAY N(1, 1e9, 1, 1e9)"),
    "operands": ("OPERANDS", 999, "d: (a1-a600)\ny[d] = d*Time"),
    "one by one": ("SINGLE_TERMS", 999, "d: (a1-a200)\ny[d]((0,0),(1,1))"),
    "orders": ("TERMS", 9999, "d: (a1-a200)\ny[d] = SMOOTH N(1, 1e9, 1, 100)"),
    "sorting": ("SORTED_ELEMENTS", None, "d: (a1-a501)\nx[d] = 1\ny[d] = VECTOR RANK(x[d], 1)"),
    "matrix": (
        "MATRIX_ROWS",
        2,
        "d: a, b, c\ne <-> d\nx[d,e] = 1\ny[d,e] = INVERT MATRIX(x[d,e], 3)",
    ),
    "recursion": ("MACRO_DEPTH", None, ":MACRO: M(a)\nM = M(a) + M(a)\n:END OF MACRO:\nx = M(1)"),
    "calls that double": ("TERMS", 9999, VENSIM_MACROS),
}


@pytest.fixture
def naming(monkeypatch):
    """The words that name a limit, once it has been lowered to the value."""

    def naming(limit, value=None):
        if value:
            monkeypatch.setattr(limits, limit, value)
        return f"limit of {getattr(limits, limit):,}"

    return naming


@pytest.mark.parametrize("case", DYNAMO)
def test_dynamo(command, write, naming, case):
    limit, value, text = DYNAMO[case]
    model = write(text if "LENGTH" in text else text + SPEC)
    assert naming(limit, value) in command("check", model, code=1).stderr


@pytest.mark.parametrize("case", VENSIM)
def test_vensim(vensim, naming, case):
    limit, value, text = VENSIM[case]
    with pytest.raises(ModelError, match=naming(limit, value)):
        vensim(text)


def test_a_chain_of_equations_has_no_limit_of_its_own(vensim):
    run = vensim("x0 = 1\n" + each("x{1} = x{0}\n", 7000) + "TIME STEP = x7000").run()
    assert list(run.time) == [0, 1, 2, 3, 4, 5]


def test_a_run_that_never_ends(load, naming):
    with pytest.raises(ModelError, match=naming("OPEN_ENDED_STEPS", 999)):
        load("A LENGTH.K=TIME.K+1\nSPEC DT=1").run()


def test_output(load, naming):
    with pytest.raises(ModelError, match=naming("OUTPUT_VALUES")):
        load("FOR I=1,99\nA X.K(I)=TIME.K*I\nSPEC DT=1/LENGTH=5E6").run()
    changing = load("A SAVPER.K=1+0*TIME.K\nSPEC DT=1/LENGTH=999")
    with pytest.raises(ModelError, match=naming("OUTPUT_VALUES", 999)):
        changing.run()
    assert len(load("A X.K=TIME.K\nSPEC DT=1/LENGTH=999").run(every=111).time) == 10


@pytest.mark.parametrize(
    "text",
    [
        "Time,x\n1,2" + "," * 999,
        "Time x\n" + "1 2\n" * 999,
        "Time" + each(",c{}", 99) + "\n1,2" * 99,
        "Time" + each(",{}", 99) + "\nx,2" * 99,
    ],
    ids=["commas", "blanks", "ragged", "ragged across"],
)
def test_cells(write, naming, text):
    with pytest.raises(ModelError, match=naming("CELLS", 999)):
        DataFile(Path(write(text, "data.csv")))


@pytest.mark.parametrize(
    ("limit", "place", "filling"),
    [
        ("WORKBOOK_BYTES", b"</sheetData>", b" " * 99_999),
        ("CELLS", b"</sheetData>", b"<row>" + b"<c/>" * 200_000 + b"</row>"),
        ("CELLS", b"</sheetData>", b'<row r="2000000000"/>'),
        ("CELLS", b"</fonts>", b"<font/>" * 20_000),
    ],
    ids=["blanks", "cells", "far row", "styles"],
)
def test_a_workbook_that_unpacks_hugely(naming, limit, place, filling):
    book = openpyxl.Workbook()
    book.active.append(["Time", "x"])
    book.save(saved := io.BytesIO())
    with (
        zipfile.ZipFile(saved) as small,
        zipfile.ZipFile("data.xlsx", "w", zipfile.ZIP_DEFLATED) as large,
    ):
        for name in small.namelist():
            large.writestr(name, small.read(name).replace(place, filling + place))
    with pytest.raises(ModelError, match=naming(limit, 99_999)):
        DataFile(Path("data.xlsx"))
