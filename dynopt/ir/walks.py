"""Finding all that can be reached: among objects, and among the slots of a program."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from dynopt.arrays import Indices, Mask, Slots
from dynopt.native.loops import Items, Loop

T = TypeVar("T")

_NO_EDGE = -1


def reach(seeds: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> set[T]:
    seen = set(seeds)
    pending = list(seen)
    while pending:
        for other in neighbours(pending.pop()):
            if other not in seen:
                seen.add(other)
                pending.append(other)
    return seen


def follow(sources: Slots, targets: Slots, seeds: Mask, usable: Mask | None = None) -> Mask:
    """The seeds, and all that the edges from `sources` to `targets` lead to from them."""
    if usable is not None:
        sources, targets = sources[usable], targets[usable]
    marks, stack = seeds.copy(), np.empty(len(seeds), np.int32)
    count = int(np.count_nonzero(seeds))
    if count:
        stack[:count] = np.flatnonzero(seeds)
        first, following = np.full(len(seeds), _NO_EDGE, np.int32), np.empty_like(sources)
        edges = len(sources), sources, targets
        _following(len(sources), *edges, first, following, marks.view(np.uint8), stack, count)
    return marks


def _follow(
    edges: int,
    sources: Items,
    targets: Items,
    first: Items,
    following: Items,
    marks: Items,
    stack: Items,
    top: int,
) -> int:
    """`first` and `following` become a linked list of each slot's edges."""
    for edge in range(edges):
        following[edge] = first[sources[edge]]
        first[sources[edge]] = edge
    while top:
        top -= 1
        edge = first[stack[top]]
        while edge != _NO_EDGE:
            if not marks[targets[edge]]:
                marks[targets[edge]] = 1
                stack[top] = targets[edge]
                top += 1
            edge = following[edge]
    return 0


_following = Loop(_follow, seconds_each=3e-7)


def spans(firsts: Any, counts: Any) -> Indices:
    """One range after another, as np.arange(first, first + count) would give them."""
    ends = np.cumsum(counts)
    return np.repeat(firsts - (ends - counts), counts) + np.arange(ends[-1] if len(ends) else 0)
