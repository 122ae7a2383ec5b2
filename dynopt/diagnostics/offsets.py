"""Where each character of a gathered text lies in its file."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain
from typing import overload


class _Chain(Sequence[int]):
    """Runs of offsets, end to end. It costs by the run, where a list costs by the character."""

    __slots__ = ("runs", "starts")

    def __init__(self, runs: list[Sequence[int]]) -> None:
        self.runs = runs
        self.starts = [0, *accumulate(map(len, runs))]

    def __len__(self) -> int:
        return self.starts[-1]

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self.runs)

    @overload
    def __getitem__(self, place: int) -> int: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[int]: ...
    def __getitem__(self, place: int | slice) -> int | Sequence[int]:
        if isinstance(place, slice):
            return self._slice(place)
        if place < 0:
            place = range(len(self))[place]
        run = bisect_right(self.starts, place) - 1
        return self.runs[run][place - self.starts[run]]

    def _slice(self, part: slice) -> Sequence[int]:
        start, end, step = part.indices(len(self))
        if step != 1:
            return list(self)[part]
        if start >= end:
            return range(0)
        first, last = bisect_right(self.starts, start) - 1, bisect_right(self.starts, end - 1) - 1
        runs = self.runs[first : last + 1]
        runs[-1] = runs[-1][: end - self.starts[last]]
        runs[0] = runs[0][start - self.starts[first] :]
        return runs[0] if first == last else _Chain(runs)


def chained(parts: Iterable[Sequence[int]]) -> Sequence[int]:
    runs: list[Sequence[int]] = []
    for part in parts:
        if type(part) is _Chain:  # isinstance is slow for an abstract class's heirs
            runs += part.runs
        elif part:
            runs.append(part)
    return runs[0] if len(runs) == 1 else _Chain(runs)
