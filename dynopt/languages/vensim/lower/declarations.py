"""Makes the variables that each equation defines, and finds their elements again by name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from dynopt.arrays import Indices
from dynopt.diagnostics.problems import AlreadyReported, ModelError
from dynopt.ir.elements import Elements
from dynopt.ir.graph import UNDEFINED, Many, Node, Place, Variable, element_name
from dynopt.ir.system import System, terms_in
from dynopt.languages.vensim.lower.regularity import Regularity
from dynopt.languages.vensim.lower.subscripts import Binding, Labels, Subscripts, bound, names
from dynopt.lowering import namespace
from dynopt.lowering.curves import Curve
from dynopt.lowering.directory import MISSING, Directory, Numbers, grid
from dynopt.lowering.namespace import FEWEST_AT_ONCE, VARIABLE_TERMS, Array, Namespace
from dynopt.syntax.tree import Call, Equation, Name, Text, Unreadable, walk


@dataclass(eq=False)
class Entry(namespace.Entry):
    equation: Equation
    binding: Binding
    position: Many  # among the elements of the left side, exceptions included
    sizes: tuple[int, ...]  # of the left side's subscripts
    curve: Curve | None = None

    @property
    def places(self) -> tuple[int, ...]:
        """Of a single element, in each subscript of the left side."""
        return tuple(map(int, np.unravel_index(self.position, self.sizes))) if self.sizes else ()


class Declarations(Namespace[Entry]):
    def __init__(
        self,
        equations: Sequence[Equation],
        subscripts: Subscripts,
        regularity: Regularity,
        system: System,
        caller: Variable | None = None,
    ):
        """Those of the model, or of a macro that the `caller`'s equation calls."""
        super().__init__(system, private=caller is not None)
        self.subscripts, self.regularity, self.caller = subscripts, regularity, caller
        self._stored: dict[str, list[Node]] = {}
        self._axes: dict[str, list[list[int]]] = {}
        entries: dict[str, list[Entry]] = defaultdict(list)
        for equation in (*equations, *_outputs(equations)):
            try:
                self._declare(equation, entries[equation.target.key])
            except ModelError as error:
                self.refuse(error, equation.target.key)
        for key, own in entries.items():
            if own:
                self._gather(key, own)

    def _declare(self, equation: Equation, entries: list[Entry]) -> None:
        target, caller = equation.target, self.caller
        if isinstance(equation.value, Unreadable):
            raise AlreadyReported
        if equation.kind == "text":
            return
        left = names(target.subscripts)
        sizes = tuple(map(len, self.subscripts.choices(left)))
        terms, base = terms_in(equation.value), target.text
        if caller:
            base += f" in {(caller.base if caller.shape else caller.name)[-60:]}"
        for position, numbers in self._elements(equation, left):
            if entries and len(entries[0].sizes) != len(sizes):
                message = f"{target.text} has another number of subscripts elsewhere."
                raise ModelError.about(message, target.span)
            place = Place((self.subscripts,) * len(left), numbers)
            variable = Variable(base, "auxiliary", target.span, _among(caller) or place)
            self.system.grow(terms, target.span, variable.size)
            self.system.add_nodes(VARIABLE_TERMS, target.span)
            self.system.declare(variable, private=self.private)
            entries.append(Entry(variable, equation, bound(left, numbers), position, sizes))

    def _elements(self, equation: Equation, left: list[Name]) -> Iterator[tuple[Many, Numbers]]:
        choices = self.subscripts.choices(left)
        exceptions = [self.subscripts.choices(group) for group in equation.exceptions]
        exceptions = [group for group in exceptions if len(group) == len(left)]
        is_many = math.prod(map(len, choices)) >= FEWEST_AT_ONCE and not self.private
        if is_many and self.regularity.equation(equation):
            columns = grid(choices)
            kept = np.ones(len(columns[0]), bool)
            for group in exceptions:
                kept &= ~np.all(list(map(np.isin, columns, group)), axis=0)
            if kept.any():
                yield np.flatnonzero(kept), tuple(column[kept] for column in columns)
            return
        groups = [list(map(set, group)) for group in exceptions]
        for position, element in enumerate(product(*choices)):
            if not any(all(map(set.__contains__, group, element)) for group in groups):
                yield position, element

    def _gather(self, key: str, entries: list[Entry]) -> None:
        self.arrays[key] = array = Array(entries, own_subscripts=not _among(self.caller))
        for earlier, later, element in array.directory.repeats():
            target, line = entries[later].equation.target, entries[earlier].equation.span.line
            message = f"{self.spelt(target, element)} is already defined on line {line}."
            self.refuse(ModelError.about(message, target.span), key)
        if not self.private:
            self.system.arrays[key] = Elements(
                array.elements.variables, self._order(array.directory)
            )

    def _order(self, directory: Directory) -> Indices | None:
        """Along each axis, elements come in the order of their family."""
        if directory.size == 1 or not directory.rank:
            return None
        places = [self._family(column)[column] for column in directory.columns]
        return np.lexsort(places[::-1])

    def _family(self, column: Indices) -> Indices:
        labels, firsts = np.unique(column, return_index=True)
        return self.subscripts.family(tuple(labels[firsts.argsort()].tolist()))

    def spelt(self, name: Name, element: Sequence[int]) -> str:
        return element_name(name.text, [self.subscripts.label(label) for label in element])

    def read(self, name: Name, numbers: Numbers) -> Node:
        positions, array = self.positions(name, numbers), self.arrays[name.key]
        return array.elements.read(positions) if numbers else array.entries[0].variable

    def entry(self, name: Name, element: Labels) -> Entry:
        positions = self.positions(name, element)
        return self.arrays[name.key].entry_at(positions)

    def axes(self, key: str) -> list[list[int]]:
        """For each subscript of an array, the labels that it is defined for."""
        if key not in self._axes:
            directory = self.arrays[key].directory
            pairs = zip(directory.axes, directory.columns, strict=True)
            self._axes[key] = [a[self._family(column)[a].argsort()].tolist() for a, column in pairs]
        return self._axes[key]

    def stored(self, name: Name, element: Labels) -> tuple[list[Node], int]:
        """All the elements in Vensim's order of storage, and the place of this one."""
        self.positions(name, element)
        axes, array = self.axes(name.key), self.arrays[name.key]
        place = sum(
            axis.index(label) * math.prod(map(len, axes[i + 1 :]))
            for i, (axis, label) in enumerate(zip(axes, element, strict=True))
        )
        if name.key not in self._stored:
            self.system.grow(math.prod(map(len, axes)), name.span)
            self._stored[name.key] = [
                UNDEFINED if position == MISSING else array.elements.read(position)
                for position in map(array.directory.find, product(*axes))
            ]
        return self._stored[name.key], place


def _among(caller: Variable | None) -> Place | None:
    return caller.place if caller and caller.shape else None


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
