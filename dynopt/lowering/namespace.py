"""The names that a model, or one call of a macro, defines, each with the entries that define it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from dynopt.diagnostics.problems import AlreadyReported, ModelError, counted
from dynopt.diagnostics.spelling import did_you_mean
from dynopt.ir.elements import Elements
from dynopt.ir.graph import Many, Variable
from dynopt.ir.system import System
from dynopt.lowering.directory import MISSING, Directory, Numbers
from dynopt.syntax.tree import Name

FEWEST_AT_ONCE = 5  # fewer elements are lowered more quickly one by one
VARIABLE_TERMS = 10  # what a variable of its own is taken to add to a model's size


@dataclass(eq=False)
class Entry:
    """One element, or all those that one equation defines. A language adds what defines them."""

    variable: Variable


E = TypeVar("E", bound=Entry)


class Array(Generic[E]):
    """A name without subscripts is an array of one element."""

    def __init__(self, entries: Sequence[E], own_subscripts: bool = True) -> None:
        """A variable of a macro has none of its own, though it has its caller's elements."""
        self.entries, variables = entries, [entry.variable for entry in entries]
        self.directory = Directory([v.place.numbers if own_subscripts else () for v in variables])
        self.elements = Elements(variables)

    def entry_at(self, position: int) -> E:
        return self.entries[self.directory.part_at(position)]

    def entries_at(self, positions: Many) -> list[E]:
        """In the order in which they first come."""
        if len(self.entries) == 1 or not isinstance(positions, np.ndarray):
            return [self.entry_at(0 if len(self.entries) == 1 else positions)]
        parts, firsts = np.unique(self.directory.part_at(positions), return_index=True)
        return [self.entries[part] for part in parts[firsts.argsort()].tolist()]


class Namespace(Generic[E]):
    def __init__(self, system: System, private: bool = False) -> None:
        self.system, self.private = system, private
        self.arrays: dict[str, Array[E]] = {}
        self.unreadable = set() if private else system.unreadable

    def __contains__(self, name: Name) -> bool:
        return name.key in self.arrays or name.key in self.unreadable

    def entries(self, key: str) -> Sequence[E]:
        return self.arrays[key].entries if key in self.arrays else ()

    def array(self, name: Name) -> Array[E]:
        if name.key in self.unreadable:
            raise AlreadyReported
        if name.key not in self.arrays:
            raise ModelError.about(f"{name.text} is not defined.{self.advice(name)}", name.span)
        return self.arrays[name.key]

    def positions(self, name: Name, numbers: Numbers) -> Many:
        directory = self.array(name).directory
        if len(numbers) != directory.rank:
            raise ModelError.about(self.rank_fault(name, directory.rank), name.span)
        positions = directory.find(numbers)
        if positions == MISSING if isinstance(positions, int) else (positions == MISSING).any():
            *columns, found = (np.ravel(a.T) for a in np.broadcast_arrays(*numbers, positions))
            element = [int(column[found.argmin()]) for column in columns]
            raise ModelError.about(f"{self.spelt(name, element)} is not defined.", name.span)
        return positions

    def spellings(self) -> Iterable[str]:
        return (array.base for array in self.system.arrays.values())

    def advice(self, name: Name) -> str:
        return did_you_mean(name.text, self.spellings())

    def rank_fault(self, name: Name, rank: int) -> str:
        return f"{name.text} takes {counted(rank, 'subscript')}."

    def spelt(self, name: Name, element: Sequence[int]) -> str:
        """As the language writes that element."""
        raise NotImplementedError

    def refuse(self, error: ModelError, key: str) -> None:
        """One mistake gives one message, so those who read the name will say nothing."""
        self.system.problems.record(error)
        self.unreadable.add(key)
