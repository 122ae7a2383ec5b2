"""One runnable model: a listing, lowered and checked."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dynopt.diagnostics.problems import ModelError, Problem, Problems
from dynopt.engine.single_run import Simulator, Trace
from dynopt.ir.graph import Variable
from dynopt.languages.language import Language
from dynopt.syntax.card_text.read import read_typed_name
from dynopt.syntax.tree import NOT_AVAILABLE, Listing, Name

_MOST_UNASKED = 6
_MOST_DRAWN_ROWS, _MOST_DRAWN_VALUES = 100_000, 10_000_000
EVERY_STEP = 1e-300  # as an interval between rows

Changes = Mapping[str, float | Sequence[float]]


@dataclass(frozen=True)
class Trajectories:
    case: "Case"
    variables: list[Variable]
    trace: Trace
    inputs: Sequence[float]

    def times(self, kind: str = "results") -> list[float]:
        return [self.trace.values[row * self.trace.width] for row in self._rows(kind)]

    def values(self, variable: Variable, kind: str = "results") -> list[float]:
        column = self._columns[variable]
        return _with_gaps(
            self.trace.values[row * self.trace.width + column] for row in self._rows(kind)
        )

    def table(self, variables: Sequence[Variable]) -> Iterable[list[float]]:
        columns = [0, *(self._columns[variable] for variable in variables)]
        for row in self._rows("results"):
            first = row * self.trace.width
            yield _with_gaps(self.trace.values[first + column] for column in columns)

    def in_detail(self, variables: Sequence[Variable]) -> "Trajectories":
        """For drawing: the same run at every step, since rows far apart can hide a whole cycle."""
        times = self.times()
        rows = min(_MOST_DRAWN_ROWS, _MOST_DRAWN_VALUES // (len(variables) + 1))
        run = self.case.simulate(self.inputs, variables, (times[-1] - times[0]) / rows or None)
        return replace(run, trace=replace(run.trace, rows={"results": run.trace.rows["results"]}))

    @cached_property
    def named(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables}

    def _rows(self, kind: str) -> list[int]:
        return self.trace.rows.get(kind) or self.trace.rows["results"]

    @cached_property
    def _columns(self) -> dict[Variable, int]:
        return {variable: column for column, variable in enumerate(self.variables, start=1)}


def _with_gaps(values: Iterable[float]) -> list[float]:
    return [math.nan if value == NOT_AVAILABLE else value for value in values]


class Case:
    def __init__(self, listing: Listing, language: Language) -> None:
        """`problems` holds the mistakes. Only a model that is past a limit raises."""
        self.listing, self.language = listing, language
        self.system = language.system_of(listing)
        self.problems = self.system.problems
        self.own_values, self.own_checks = tuple(self.system.values), tuple(self.system.checks)
        asked = {variable for name in listing.output_names() for variable in self.shown(name)}
        self.listed = [v for v in self.system.variables if v.listed or v in asked]
        with self.problems.collecting():
            self._whole = Simulator(self.system, self.listed)
            if self.problems.of("error"):
                # Such as a table of the wrong length, which shows once its range is computed.
                self.problems.extend(self._whole.start_errors(self.system.values))

    def branch(self) -> "Case":
        """A copy that a study can change."""
        other = copy.copy(self)
        other.system = self.system.branch()
        return other

    def start_problems(self, values: Sequence[float]) -> list[Problem]:
        try:
            return [] if self.problems.of("error") else self._whole.start(values)
        except ModelError as error:
            return error.problems

    def shown(self, name: Name) -> list[Variable]:
        """What a PRINT, PLOT or SAVE card means.

        A slip there changes no number, so it only warns.
        """
        try:
            return [] if name.key == "time" else self.system.find(name)
        except ModelError as error:
            self.problems.extend(replace(problem, severity="warning") for problem in error.problems)
            return []

    def main_variables(self) -> list[Variable]:
        """What to show when nobody has said: the SAVE card, else the first levels."""
        saved = [variable for name in self.listing.saves for variable in self.shown(name)]
        levels = [variable for variable in self.listed if variable.kind == "level"]
        moving = [variable for variable in self.listed if variable.kind != "constant"]
        return saved or (levels or moving or self.listed)[:_MOST_UNASKED]

    def find(self, names: Iterable[str]) -> list[Variable]:
        found = (v for name in names for v in self.system.find(read_typed_name(name)))
        return list(dict.fromkeys(found))

    def find_settable(self, name: str) -> list[Variable]:
        return self.system.find_settable(read_typed_name(name))

    def with_changes(self, changes: Changes, values: Sequence[float] | None = None) -> list[float]:
        """The model's inputs. A table or an array takes one value for all, or one for each."""
        changed = list(self.system.values if values is None else values)
        problems = Problems()
        for name, value in changes.items():
            with problems.collecting():
                self.system.assign(read_typed_name(name), as_numbers(value), changed)
        problems.raise_errors()
        return changed

    def simulate(
        self,
        values: Sequence[float],
        variables: Sequence[Variable] | None = None,
        every: float | None = None,
    ) -> Trajectories:
        self.problems.raise_errors()
        recorded = self.listed if variables is None else list(variables)
        is_whole = variables is None and not self.system.overrides
        simulator = self._whole if is_whole else Simulator(self.system, recorded)
        return Trajectories(self, recorded, simulator.run(values, every), values)


def as_numbers(value: float | Sequence[float]) -> list[float]:
    return (
        [float(v) for v in value]
        if isinstance(value, Iterable) and not isinstance(value, str)
        else [float(value)]
    )
