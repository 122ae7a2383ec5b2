"""REQUIRE cards. Both sides leave the run as they are, are measured, and only then compared."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dynopt.arrays import Array, Mask
from dynopt.ir.graph import Node

# Of a requirement's size, for rounding. The search may use all of its own, so a rerun gets more.
SLACK, JUDGED_SLACK = 1e-12, 1e-9
_NEAR = 1e-6


@dataclass(frozen=True)
class Requirement:
    """One comparison. A chain such as 0 <= X <= 5 makes two with the same text."""

    text: str
    lesser: Node
    greater: Node
    final_only: bool  # it reads a changing variable by its bare name, so at the final time
    momentary: bool  # and has no summary of the run, so it could be put to any step
    greater_first: bool  # on the card

    @property
    def sides(self) -> tuple[Node, Node]:
        """In the order of the card."""
        return (self.greater, self.lesser) if self.greater_first else (self.lesser, self.greater)


@dataclass(frozen=True)
class Standing:
    """How a requirement fares with some values."""

    requirement: Requirement
    lesser: float
    greater: float
    met: bool
    binding: bool

    @property
    def sides(self) -> tuple[float, float]:
        turned = self.requirement.greater_first
        return (self.greater, self.lesser) if turned else (self.lesser, self.greater)

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.requirement.text,
            "lesser": self.lesser,
            "greater": self.greater,
            "met": self.met,
            "final_time_only": self.requirement.final_only,
        }


def measured(measure: str, lesser: Array, greater: Array) -> tuple[Array, Array]:
    """From candidates by samples by requirements, the two sides under a ROBUST measure."""
    if measure == "mean":
        return lesser.mean(axis=1), greater.mean(axis=1)
    excess = lesser - greater
    order, last = excess.argsort(axis=1), excess.shape[1] - 1
    below, share = divmod(last if measure == "worst" else last * int(measure[1:]) / 100, 1)
    ranks = order[:, [int(below), min(int(below) + 1, last)]]

    def at_that_rank(side: Array) -> Array:
        low, high = np.take_along_axis(side, ranks, axis=1).swapaxes(0, 1)
        return np.where(np.isfinite(excess).all(axis=1), low + share * (high - low), np.nan)

    return at_that_rank(lesser), at_that_rank(greater)


@dataclass(frozen=True)
class Scales:
    """What is small for each requirement, in its own units, from a few runs all over the ranges."""

    least_size: Array
    usual_gap: Array

    @classmethod
    def seen_in(cls, lesser: Array, greater: Array) -> "Scales":
        sides = np.nan_to_num(abs(np.stack([lesser, greater])), posinf=0).max(axis=1)
        typical = np.where(sides > 0, sides, 1).min(axis=0)
        # Never above 1, since runs that explode must not loosen a requirement. A power of ten, so
        # that the last digits of these runs do not steer the search.
        least_size = 10 ** np.minimum(np.ceil(np.log10(typical)) + 3, 0)
        gaps = [gap[np.isfinite(gap)] for gap in abs(lesser - greater).T]
        return cls(least_size, np.array([np.percentile(g, 25) if len(g) else 0 for g in gaps]))

    def margins(self, lesser: Array, greater: Array) -> Array:
        """At most 0 where the requirement is met."""
        size = np.maximum(np.minimum(abs(lesser), abs(greater)), self.least_size)
        return (lesser - greater) / size

    def binding(self, lesser: Array, greater: Array) -> Mask:
        size = np.maximum(np.minimum(abs(lesser), abs(greater)), self.usual_gap)
        return greater - lesser <= _NEAR * size
