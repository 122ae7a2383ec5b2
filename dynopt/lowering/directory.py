"""Finds the elements of an array by their subscripts, one at a time or a million at once."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dynopt.arrays import Indices
from dynopt.ir.graph import Many

Numbers = tuple[Many, ...]  # a number, or an array of them, for each subscript

MISSING = -1
_MOST_IN_A_DICT = 100_000


def size_of(numbers: Numbers) -> int:
    return getattr(numbers[0], "size", 1) if numbers else 1


def grid(choices: Sequence[ArrayLike]) -> list[Indices]:
    """Every combination, with the last changing fastest: a flat array for each of the choices."""
    return [axis.ravel() for axis in np.meshgrid(*map(np.asarray, choices), indexing="ij")]


class Directory:
    """The parts define the array, and an element's position counts through them in order."""

    def __init__(self, parts: Sequence[Numbers]) -> None:
        self.parts, self.rank = parts, len(parts[0])
        self.size = sum(map(size_of, parts))

    @cached_property
    def columns(self) -> list[Indices]:
        """For each subscript, its number in every element."""
        if self.size == len(self.parts):
            return [np.array(column).ravel() for column in zip(*self._singles(), strict=True)]
        return [np.hstack(column) for column in zip(*self.parts, strict=True)]

    @cached_property
    def axes(self) -> list[Indices]:
        """For each subscript, the numbers that occur, in rising order."""
        return [np.unique(column) for column in self.columns]

    @cached_property
    def codes(self) -> Indices:
        """One number for each element, which rises with its subscripts."""
        return self._coded(tuple(self.columns)) if self.rank else np.zeros(self.size, int)

    @cached_property
    def is_full(self) -> bool:
        """It has every combination of its subscripts."""
        return len(np.unique(self.codes)) == math.prod(map(len, self.axes))

    def find(self, numbers: Numbers) -> Many:
        """The positions, with MISSING for elements that are not defined."""
        is_one = not any(isinstance(number, np.ndarray) for number in numbers)
        if is_one and self.size <= _MOST_IN_A_DICT:
            return self._positions.get(numbers, MISSING)
        order, codes = self._sorted
        positions = order[np.minimum(codes.searchsorted(self._coded(numbers)), self.size - 1)]
        is_found = True
        for column, wanted in zip(self.columns, numbers, strict=True):
            is_found = is_found & (column[positions] == wanted)
        positions = np.where(is_found, positions, MISSING)
        return int(positions) if is_one else positions

    def distinct(self) -> list[tuple[int, ...]]:
        return list(self._positions)

    def part_at(self, position: Many) -> Many:
        return (
            position
            if self.size == len(self.parts)
            else self.starts.searchsorted(position, "right") - 1
        )

    def repeats(self) -> Iterator[tuple[int, int, tuple[int, ...]]]:
        """For each part that defines an element again: the earlier part, itself and the element."""
        if self.size == 1 or (self.size <= _MOST_IN_A_DICT and len(self._positions) == self.size):
            return
        order, codes = self._sorted
        later = np.sort(order[1:][codes[1:] == codes[:-1]])
        for position in later[np.unique(self.part_at(later), return_index=True)[1]]:
            first = order[codes.searchsorted(self.codes[position])]
            element = tuple(int(column[position]) for column in self.columns)
            yield int(self.part_at(first)), int(self.part_at(position)), element

    def _singles(self) -> Iterator[tuple[int, ...]]:
        for part in self.parts:
            if part and isinstance(part[0], np.ndarray):
                yield from zip(*(column.tolist() for column in part), strict=True)
            else:
                yield part

    @cached_property
    def _positions(self) -> dict[tuple[int, ...], int]:
        return {element: position for position, element in enumerate(self._singles())}

    @cached_property
    def starts(self) -> Indices:
        """The position of each part's first element."""
        return np.cumsum([0, *map(size_of, self.parts)])

    @cached_property
    def _sorted(self) -> tuple[Indices, Indices]:
        order = self.codes.argsort(kind="stable")
        return order, self.codes[order]

    def _coded(self, numbers: Numbers) -> Many:
        """A code too large for 64 bits wraps round, which `find` notices as it compares."""
        code = np.zeros((), np.int64)
        for axis, wanted in zip(self.axes, numbers, strict=True):
            code = np.add(np.multiply(code, len(axis)), axis.searchsorted(wanted))
        return code
