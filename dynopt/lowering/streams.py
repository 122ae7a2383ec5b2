"""Numbers the calls that draw random numbers, so that each has a stream of its own.

Saved results depend on these numbers. An equation that is lowered once for many elements gets
those that it would get if it were lowered for each in turn.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from dynopt.ir.graph import Node, literal

DRAWS_IN_A_STREAM = 64


class Streams:
    def __init__(self) -> None:
        self._count = 0
        self._draws: list[Node] = []

    def new(self) -> int:
        self._count += 1
        return self._count - 1

    def draw(self, stream: int, draw: int) -> Node:
        self._draws.append(literal(stream * DRAWS_IN_A_STREAM + draw))
        return self._draws[-1]

    @contextmanager
    def repeated(self, times: int, rank: int = 0) -> Iterator[None]:
        """What is lowered inside stands for so many, along an axis in front of `rank` others."""
        first, earlier = self._count, len(self._draws)
        yield
        each = self._count - first
        self._count += each * (times - 1)
        for node in self._draws[earlier:] if times > 1 else ():
            offsets = np.arange(times) * (each * DRAWS_IN_A_STREAM)
            node.data = node.data + offsets.reshape(-1, *(1,) * rank)
