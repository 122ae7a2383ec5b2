"""Makes one variable for each element that an equation defines, and finds them again by name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

from dynopt.diagnostics.problems import ModelError, counted
from dynopt.diagnostics.spelling import did_you_mean
from dynopt.ir.graph import UNDEFINED, Node, Variable
from dynopt.ir.system import System, terms_in
from dynopt.languages.vensim.lower.subscripts import Binding, Element, Subscripts, names
from dynopt.lowering.curves import Curve
from dynopt.syntax.tree import Call, Equation, Name, Text, Unreadable, walk


@dataclass
class Entry:
    variable: Variable
    equation: Equation
    binding: Binding
    place: int  # among the elements of the left side, exceptions included
    shape: tuple[int, ...]  # the sizes of the left side's ranges
    curve: Curve | None = None
    places: tuple[int, ...] = field(default=())  # in each subscript of the left side


class Declarations:
    """Of the model, or of one call of a macro."""

    def __init__(
        self,
        equations: Sequence[Equation],
        subscripts: Subscripts,
        system: System,
        private: bool = False,
    ):
        self.subscripts, self.system, self.private = subscripts, system, private
        self.entries: dict[str, dict[Element, Entry]] = {}
        self.unreadable = set() if private else system.unreadable
        self._axes: dict[str, list[list[str]]] = {}
        self._stored: dict[str, list[Node]] = {}
        for equation in (*equations, *_outputs(equations)):
            try:
                self._declare(equation)
            except ModelError as error:
                system.problems.record(error)
                self.unreadable.add(equation.target.key)
        for key, entries in self.entries.items():
            if len(entries) > 1 and not private:
                places = [{label: i for i, label in enumerate(axis)} for axis in self.axes(key)]
                order = sorted(
                    entries,
                    key=lambda e: [p.get(label, 0) for p, label in zip(places, e, strict=True)],
                )
                system.arrays[key] = [entries[element].variable for element in order]

    def _declare(self, equation: Equation) -> None:
        target = equation.target
        if isinstance(equation.value, Unreadable):
            raise ModelError([])
        if equation.kind == "text":
            return
        left = names(target.subscripts)
        excepted = {e for group in equation.exceptions for e, _ in self.subscripts.elements(group)}
        choices = [
            {label: i for i, label in enumerate(self.subscripts.labels(name))} for name in left
        ]
        shape = tuple(
            len(c)
            for c, name in zip(choices, left, strict=True)
            if name.key in self.subscripts.ranges
        )
        terms = terms_in(equation.value)
        for place, (element, binding) in enumerate(self.subscripts.elements(left)):
            self.system.grow(terms, target.span)
            entries = self.entries.setdefault(target.key, {})
            if element in excepted:
                continue
            if entries and len(next(iter(entries))) != len(element):
                raise ModelError.about(
                    f"{target.text} has another number of subscripts elsewhere.", target.span
                )
            if earlier := entries.get(element):
                name, line = earlier.variable.name, earlier.equation.span.line
                raise ModelError.about(f"{name} is already defined on line {line}.", target.span)
            labels = tuple(self.subscripts.spellings[label] for label in element)
            variable = Variable(target.text, "auxiliary", target.span, labels)
            places = tuple(c[label] for c, label in zip(choices, element, strict=True))
            entries[element] = Entry(variable, equation, binding, place, shape, places=places)
            self.system.declare(variable, private=self.private)

    def __contains__(self, name: Name) -> bool:
        return bool(self.entries.get(name.key)) or name.key in self.unreadable

    def entry(self, name: Name, element: Element) -> Entry:
        if name.key in self.unreadable:
            raise ModelError([])
        entries = self.entries.get(name.key)
        if not entries:
            known = (array[0].base for array in self.system.arrays.values())
            raise ModelError.about(
                f"{name.text} is not defined.{did_you_mean(name.text, known)}", name.span
            )
        if element not in entries:
            rank = len(next(iter(entries)))
            if rank != len(element):
                raise ModelError.about(
                    f"{name.text} takes {counted(rank, 'subscript')}.", name.span
                )
            labels = ",".join(self.subscripts.spellings[label] for label in element)
            raise ModelError.about(f"{name.text}[{labels}] is not defined.", name.span)
        return entries[element]

    def axes(self, key: str) -> list[list[str]]:
        """For each subscript of an array, the labels that it is defined for."""
        if key not in self._axes:
            columns = [tuple(dict.fromkeys(c)) for c in zip(*self.entries[key], strict=True)]
            self._axes[key] = [
                sorted(c, key=self.subscripts.family(c).__getitem__) for c in columns
            ]
        return self._axes[key]

    def stored(self, name: Name, element: Element) -> tuple[list[Node], int]:
        """All the elements in Vensim's order of storage, and the place of this one."""
        self.entry(name, element)
        axes, entries = self.axes(name.key), self.entries[name.key]
        place = sum(
            axis.index(label) * math.prod(map(len, axes[i + 1 :]))
            for i, (axis, label) in enumerate(zip(axes, element, strict=True))
        )
        if name.key not in self._stored:
            self.system.grow(math.prod(map(len, axes)), name.span)
            self._stored[name.key] = [
                entries[e].variable if e in entries else UNDEFINED for e in product(*axes)
            ]
        return self._stored[name.key], place


def _outputs(equations: Sequence[Equation]) -> list[Equation]:
    """The names after a colon in a call are defined by that call."""
    calls = (
        part for equation in equations for part in walk(equation.value) if isinstance(part, Call)
    )
    return [
        Equation("auxiliary", output, Text("", output.span), generated=True)
        for call in calls
        for output in call.outputs
    ]
