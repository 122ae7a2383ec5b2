"""Tells of each of a model's checks the first time that a run breaks it."""

import math
from collections.abc import Sequence

import numpy as np

from dynopt.arrays import Mask, Slots
from dynopt.diagnostics.problems import Problem
from dynopt.engine.stepping import Walk
from dynopt.ir.graph import Node, spread
from dynopt.ir.system import Check


def broken_nodes(checks: Sequence[Check]) -> list[Node]:
    return [spread(check.broken, check.shape) for check in checks]


def told_nodes(checks: Sequence[Check]) -> list[Node]:
    return [spread(value, check.shape) for check in checks for value in check.values]


class Checker:
    """`broken` and `told` are the slots of the nodes that those two functions give."""

    def __init__(self, checks: Sequence[Check], broken: Slots, told: Slots, moving: Mask) -> None:
        self._checks, self._broken, self._told = checks, broken, told
        self._sizes = np.array([math.prod(check.shape) for check in checks], int)
        counts = self._sizes * np.array([len(check.values) for check in checks], int)
        self._owners = np.repeat(np.arange(len(checks), dtype=np.int32), self._sizes)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._first_told = np.cumsum(counts) - counts
        self._moves = moving[broken]
        self.all_alerts = np.unique(broken[self._moves])

    def alerts(self, told: Mask) -> Slots:
        """The slots that could still break one of the other checks."""
        return np.unique(self._broken[self._moves & ~told[self._owners]])

    def tell(self, walk: Walk, time: float, told: Mask) -> list[Problem]:
        """Of those that are broken now and were not `told` before. It marks them as told."""
        places = np.flatnonzero(walk.read(self._broken) == 1)
        if not len(places := places[~told[self._owners[places]]]):
            return []
        indices, first = np.unique(self._owners[places], return_index=True)
        told[indices] = True
        return [
            self._problem(index, place, walk, time)
            for index, place in zip(indices.tolist(), places[first].tolist(), strict=True)
        ]

    def _problem(self, index: int, place: int, walk: Walk, time: float) -> Problem:
        check, element = self._checks[index], place - self._firsts[index]
        at = self._first_told[index] + element + self._sizes[index] * np.arange(len(check.values))
        message = check.describe(time, *walk.read(self._told[at]).tolist())
        return Problem(message, check.span, check.severity)
