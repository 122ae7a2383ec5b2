"""A card as it applies to some elements, and which elements have the same cards."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dynopt.arrays import Indices
from dynopt.ir.graph import Many
from dynopt.languages.dynamo.lower.indices import Binding
from dynopt.lowering.directory import MISSING, Directory
from dynopt.lowering.namespace import FEWEST_AT_ONCE
from dynopt.syntax.tree import Equation, Expression


@dataclass(frozen=True, eq=False)
class Definition:
    """An equation as it applies to one element, or to many."""

    equation: Equation
    value: Expression
    binding: Binding
    numbers: tuple[Many, ...] = ()

    @property
    def role(self) -> str:
        """An element has at most one definition of each."""
        return {"boxcar": "train", "start": "start"}.get(self.equation.kind, "main")

    def at(self, index: Many) -> "Definition":
        """For some of its elements."""
        if not self.numbers or not isinstance(self.numbers[0], np.ndarray):
            return self

        def chosen(values: Many) -> Many:
            return values[index] if isinstance(index, np.ndarray) else values.item(index)

        binding = {key: chosen(values) for key, values in self.binding.items()}
        return replace(self, binding=binding, numbers=tuple(map(chosen, self.numbers)))


Part = dict[str, Definition]  # for some elements, their definition of each role


class Pairing:
    """For the definitions of one array."""

    def __init__(self, directory: Directory, roles: dict[str, list[Definition]]) -> None:
        firsts = np.unique(directory.codes, return_index=True)[1]
        elements = tuple(column[firsts] for column in directory.columns)
        self.roles, self.size = roles, len(firsts)
        # For each role and element: which definition it has, and its place in that one.
        self._chosen: dict[str, Indices] = {}
        self._places: dict[str, Indices] = {}
        for role, definitions in roles.items():
            theirs = Directory([definition.numbers for definition in definitions])
            positions = theirs.find(elements)
            self._chosen[role] = np.where(positions == MISSING, MISSING, theirs.part_at(positions))
            self._places[role] = positions - theirs.starts[self._chosen[role]]

    def parts(self, is_regular: Callable[[list[Equation], bool], bool]) -> Iterator[Part]:
        """In the order of their indices. `is_regular` is also told if that is the whole array."""
        groups, pieces = self._groups(), dict[int, Many]()
        for group in groups:
            equations = [definition.equation for definition in self._part(group[0]).values()]
            if len(group) >= FEWEST_AT_ONCE and is_regular(equations, len(groups) == 1):
                pieces[int(group[0])] = group
            else:
                pieces |= {element: element for element in group.tolist()}
        return (self._part(pieces[first]) for first in sorted(pieces))

    def _groups(self) -> list[Indices]:
        """The elements that have the same definitions."""
        chosen = np.stack(list(self._chosen.values()))
        order = np.lexsort(chosen)
        return np.split(order, np.flatnonzero(np.diff(chosen[:, order]).any(axis=0)) + 1)

    def _part(self, elements: Many) -> Part:
        first = elements[0] if isinstance(elements, np.ndarray) else elements
        return {
            role: self.roles[role][chosen[first]].at(self._places[role][elements])
            for role, chosen in self._chosen.items()
            if chosen[first] != MISSING
        }
