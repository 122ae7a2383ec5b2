"""What `dynopt verify` prints."""

from dynopt.diagnostics.problems import counted
from dynopt.model.verification import Comparison, Difference
from dynopt.report.text import aligned, figure


def verification_text(comparisons: list[Comparison], tolerance: float) -> str:
    """Lists first the variables that go wrong first, since the cause is usually among them."""
    agreeing = [c for c in comparisons if c.first is None]
    differing = [(c.first.time, c) for c in comparisons if c.first is not None]
    differing.sort(key=lambda pair: pair[0])
    rows = [("variable", "", "first at", "dynopt", "reference", "worst at", "dynopt", "reference")]
    rows += [(c.name, "differs", *_cells(c.first), *_cells(c.worst)) for _, c in differing]
    rows += [(c.name, "agrees", *_cells(c.first), *_cells(c.worst)) for c in agreeing]
    verdict = f"Within {tolerance:g}: {len(agreeing)} of {counted(len(comparisons), 'variable')}."
    return f"{aligned(rows, left=(0, 1))}\n\n{verdict}"


def _cells(difference: Difference | None) -> tuple[str, str, str]:
    if difference is None:
        return "", "", ""
    got = "none" if difference.got is None else figure(difference.got)
    return figure(difference.time), got, figure(difference.wanted)
