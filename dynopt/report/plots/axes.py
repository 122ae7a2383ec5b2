"""Which curves to draw on which scales, for the terminal and for matplotlib alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dynopt.ir.graph import Variable
from dynopt.model.case import Case, Trajectories


@dataclass(frozen=True)
class Curve:
    name: str
    symbol: str
    variable: Variable


@dataclass(frozen=True)
class Axis:
    curves: tuple[Curve, ...]
    low: float | None = None
    high: float | None = None

    def limits(self, runs: Sequence[Trajectories]) -> tuple[float, float]:
        """The card's own limits, or round ones that take in every run and divide into quarters."""
        values = [
            v for run in runs for curve in self.curves for v in series(run, curve) if v == v
        ] or [0.0]
        low = min(values) if self.low is None else self.low
        high = max(values) if self.high is None else self.high
        if self.low is not None and self.high is not None and low != high:
            return low, high
        span = high - low if high - low > 1e-9 * abs(high) else abs(high) or 1
        magnitude = 10.0 ** math.floor(math.log10(min(max(span / 4, 1e-300), 1e300)))
        for quarter in (magnitude * factor for factor in (1, 2, 2.5, 5, 10, 20, 25)):
            bottom = low if self.low is not None else math.floor(low / quarter + 1e-9) * quarter
            if self.high is not None and self.low is None:
                bottom = high - 4 * quarter
            if bottom <= low + 1e-9 * span and bottom + 4 * quarter >= high - 1e-9 * span:
                break
        return bottom, bottom + 4 * quarter


Graph = tuple[Axis, ...]


def series(run: Trajectories, curve: Curve) -> list[float]:
    """Finds the values by name, since each rerun has its own variables. They may be missing."""
    variable = run.named(curve.name)
    return run.values(variable, "plot") if variable else []


def card_graphs(case: Case) -> list[Graph]:
    graphs = []
    for card in case.listing.plots:
        axes = []
        for scale in card:
            shown = [(v, symbol) for name, symbol in scale.curves for v in case.shown(name)]
            curves = tuple(Curve(v.name, symbol, v) for v, symbol in shown)
            if curves:
                axes.append(Axis(curves, scale.low, scale.high))
        if axes:
            graphs.append(tuple(axes))
    return graphs


def own_graphs(variables: Sequence[Variable]) -> list[Graph]:
    """Makes a graph for each variable; the elements of an array share it."""
    arrays: dict[str, list[Curve]] = {}
    for variable in variables:
        arrays.setdefault(variable.base, []).append(Curve(variable.name, "", variable))
    return [(Axis(tuple(curves)),) for curves in arrays.values()]


def graphs_of(run: Trajectories, variables: Sequence[Variable] | None) -> list[Graph]:
    if variables:
        return own_graphs(variables)
    if len(run.variables) < len(run.case.listed):
        return own_graphs(run.variables)
    return card_graphs(run.case) or own_graphs(run.case.main_variables())


def variables_in(graphs: Sequence[Graph]) -> list[Variable]:
    curves = (curve for graph in graphs for axis in graph for curve in axis.curves)
    return list(dict.fromkeys(curve.variable for curve in curves))


def spans_decades(values: Sequence[float]) -> bool:
    """Would most of them crowd at the foot of a linear scale? One value near 0 is no reason."""
    ordered = sorted(values)
    return ordered[0] > 0 and ordered[-1] > max(100 * ordered[0], 20 * ordered[len(ordered) // 2])
