"""Makes one variable for each name and array element, and pairs it with its cards."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, hold_to
from dynopt.diagnostics.spelling import canonical
from dynopt.ir.graph import Variable
from dynopt.ir.system import System, terms_in
from dynopt.languages.dynamo.lower.indices import Binding, Indices, is_star
from dynopt.languages.dynamo.lower.macros import PRIVATE
from dynopt.syntax.tree import (
    Call,
    Equation,
    Expression,
    Name,
    Number,
    Numbers,
    Unreadable,
    as_name,
    walk,
)

Element = tuple[int, ...]


@dataclass(frozen=True)
class Definition:
    """An equation as it applies to one element."""

    equation: Equation
    value: Expression
    binding: Binding


@dataclass
class Entry:
    variable: Variable
    main: Definition | None = None
    start: Definition | None = None


class Declarations:
    def __init__(self, equations: list[Equation], indices: Indices, system: System) -> None:
        self.indices, self.system = indices, system
        self.entries: dict[str, dict[Element, Entry]] = defaultdict(dict)
        self.trains = [equation for equation in equations if equation.kind == "boxcar"]
        self._labels: dict[tuple[str, int], dict[int, str]] = defaultdict(dict)
        for equation in (*self.trains, *self._on_trains(equations), *_pipelines(equations)):
            try:
                self._declare(equation)
            except ModelError as error:
                system.problems.record(error)
                self.system.unreadable.add(equation.target.key)
        self._name_elements()

    def _on_trains(self, equations: list[Equation]) -> Iterator[Equation]:
        """For a boxcar train, a table gives the start values and an N card starts every cell."""
        trains = {train.target.key for train in self.trains}
        for equation in equations:
            if equation.target.key in trains and equation.kind == "table":
                yield replace(equation, kind="start")
            elif equation.kind != "boxcar":
                yield equation

    def _declare(self, equation: Equation) -> None:
        target = equation.target
        if isinstance(equation.value, Unreadable):
            self.system.unreadable.add(target.key)
            return
        if target.key == "time" and equation.kind not in ("start", "constant"):
            raise ModelError.about("TIME has no equation. N TIME=... sets its start.", target.span)
        entries, terms = self.entries[target.key], terms_in(equation.value)
        for element, definition in self._elements(equation):
            self.system.grow(terms, target.span)
            if entries and len(element) != len(next(iter(entries))):
                message = f"{target.text} has another number of indices elsewhere."
                raise ModelError.about(message, target.span)
            if element not in entries:
                variable = Variable(target.text, "constant", target.span)
                variable.private = PRIVATE in target.text
                variable.listed = not variable.private and target.key != "time"
                entries[element] = Entry(self.system.declare(variable))
            self._attach(entries[element], definition)
        for axis, subscript in enumerate(target.subscripts):
            self._labels[target.key, axis] |= self.indices.labels_of(subscript)
            if is_star(subscript):
                self.system.table_axes[target.key] = axis

    def _attach(self, entry: Entry, definition: Definition) -> None:
        equation, variable = definition.equation, entry.variable
        if equation.kind == "boxcar":
            variable.kind = "level"
            return
        earlier = entry.start if equation.kind == "start" else entry.main
        if earlier:
            line = earlier.equation.span.line
            raise ModelError.about(
                f"{variable.name} is already defined on line {line}.", equation.span
            )
        if equation.kind == "start":
            entry.start = definition
            return
        entry.main, variable.span = definition, equation.span
        variable.kind = "constant" if equation.kind == "table" else equation.kind
        if equation.kind == "auxiliary" and equation.target.suffix == "KL":
            variable.kind = "rate"

    def _elements(self, equation: Equation) -> Iterator[tuple[Element, Definition]]:
        target, value = equation.target, equation.value
        subscripts = target.subscripts
        if equation.kind == "boxcar":
            for cell in range(1, self._train_size(equation) + 1):
                yield (cell,), Definition(equation, value, {})
            return
        if isinstance(value, Call) and value.function.key == "boxload" and not subscripts:
            for element in list(self.entries[target.key]):
                yield element, Definition(equation, value, {})
            return
        if isinstance(value, Numbers):
            subscripts = self._starred(target)
        for binding in self.indices.bindings(replace(target, subscripts=subscripts)):
            listed = value.items if isinstance(value, Numbers) else (value,)
            for place, item in enumerate(listed, start=1):
                element = tuple(
                    place if is_star(s) and item is not value else self.indices.value(s, binding)
                    for s in subscripts
                )
                yield element, Definition(equation, item, binding)

    def _starred(self, target: Name) -> tuple[Expression, ...]:
        subscripts = target.subscripts or (Name("*", target.span),)
        if sum(map(is_star, subscripts)) != 1:
            message = "A T card fills one dimension: mark it with *, as in T TABLE(*,2)=1/2/3."
            raise ModelError.about(message, target.span)
        return subscripts

    def _train_size(self, train: Equation) -> int:
        match train.value:
            case Call(Name(key="boxlin" | "boxcyc"), (Number(size), _)) if size >= 1:
                hold_to(limits.BOXCAR_CELLS, size, "cells in a train", train.span)
                return int(size)
        message = "The form is B NAME=BOXLIN(cells,interval) or BOXCYC."
        raise ModelError.about(message, train.span)

    def _name_elements(self) -> None:
        for key, entries in self.entries.items():
            for element, entry in entries.items():
                entry.variable.labels = tuple(
                    self._labels[key, axis].get(index, str(index))
                    for axis, index in enumerate(element)
                )
            self.entries[key] = dict(sorted(entries.items()))
            self.system.arrays[key] = [entry.variable for entry in self.entries[key].values()]
        self.entries = {key: entries for key, entries in self.entries.items() if entries}
        self.system.arrays = {key: self.system.arrays[key] for key in self.entries}
        self.system.variables = [v for array in self.system.arrays.values() for v in array]

        # On a card or a flag, an element answers to its number and to its name.
        covers: dict[str, set[str]] = defaultdict(set)
        for labels in self.indices.labels.values():
            for index, label in labels.items():
                covers[str(index)].add(canonical(label))
                covers[canonical(label)].add(str(index))
        for key, values in self.indices.ranges.items():
            covers[key] = {label for i in values for label in (str(i), *covers.get(str(i), ()))}
        self.system.subscripts = dict(covers)


def _pipelines(equations: list[Equation]) -> Iterator[Equation]:
    """DELAYP defines its third argument; the call fills in the value."""
    for equation in equations:
        for part in walk(equation.value):
            match part:
                case Call(Name(key="delayp"), (_, _, Name() | Call() as pipeline)):
                    yield Equation("auxiliary", as_name(pipeline), part.function, generated=True)
