"""Lists of elements that need no object for each, since they may be millions long."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np

from dynopt.arrays import Indices, Mask
from dynopt.ir.graph import Many, Node, Variable, element_name, spread, take

_NO_SETTING = 1 << 60  # past the end of any list of inputs


class Elements(Sequence[Variable]):
    """`order` picks from the elements of the variables, laid end to end. Without it, all count."""

    def __init__(self, variables: Sequence[Variable], order: Indices | None = None) -> None:
        self.variables, self._order = variables, order

    @classmethod
    def of(cls, variables: Iterable[Variable]) -> "Elements":
        return variables if isinstance(variables, Elements) else cls(list(variables))

    @classmethod
    def joined(cls, lists: Sequence["Elements"]) -> "Elements":
        """Each element once, in the order in which they first come."""
        if len(lists) < 2:
            return lists[0] if lists else cls([])
        firsts = np.cumsum([0, *(part._starts[-1] for part in lists)])
        order = [part.order + first for part, first in zip(lists, firsts, strict=False)]
        whole = cls([v for part in lists for v in part.variables], np.concatenate(order))
        return whole.subset(np.sort(np.unique(whole.serials, return_index=True)[1]))

    @property
    def base(self) -> str:
        """The name of the first one's array."""
        return self.variables[0 if self._order is None else self._locate(0)[0]].base

    @property
    def is_reordered(self) -> bool:
        return self._order is not None

    @property
    def order(self) -> Indices:
        return np.arange(len(self)) if self._order is None else self._order

    @cached_property
    def serials(self) -> Indices:
        return self._counted_from([variable.serial for variable in self.variables])

    def settings(self) -> Indices:
        """All of them must have one."""
        firsts = [
            _NO_SETTING if v.first_setting is None else v.first_setting for v in self.variables
        ]
        return self._counted_from(firsts)

    def __len__(self) -> int:
        if self._order is not None:
            return len(self._order)
        return len(self.variables) if self._are_single else int(self._starts[-1])

    @overload
    def __getitem__(self, index: int) -> Variable: ...
    @overload
    def __getitem__(self, index: slice) -> list[Variable]: ...
    def __getitem__(self, index: int | slice) -> Variable | list[Variable]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return list(self.subset(np.array(chosen, np.intp)))
        which, place = self._locate(chosen)
        return self.variables[which].element(int(place))

    def __iter__(self) -> Iterator[Variable]:
        which, places = self._locate(slice(None))
        for index, place in zip(which.data, places.data, strict=True):
            yield self.variables[index].element(place)

    def owners(self) -> list[Variable]:
        """The variables that hold these elements."""
        return [self.variables[which] for which in np.unique(self._locate(slice(None))[0])]

    def names(self) -> Iterator[str]:
        which, places = self._locate(slice(None))
        for index, place in zip(which.data, places.data, strict=True):
            variable = self.variables[index]
            if variable.shape:
                pairs = zip(*variable.place, strict=True)
                labels = [axis.label(numbers.item(place)) for axis, numbers in pairs]
                yield element_name(variable.base, labels)
            else:
                yield variable.name

    def subset(self, index: Indices | Mask) -> "Elements":
        return Elements(self.variables, self.order[index])

    def where(self, wanted: Callable[[Variable], object]) -> "Elements":
        """`wanted` is asked once for all the elements that one equation defines."""
        answers = np.array([bool(wanted(variable)) for variable in self.variables], bool)
        return self.subset(answers[self._locate(slice(None))[0]])

    def touching(self, settings: Iterable[int]) -> "Elements":
        """The elements of those variables that have any of these inputs."""
        wanted = sorted(settings)

        def has_one(variable: Variable) -> bool:
            first = variable.first_setting
            return first is not None and bisect_left(wanted, first) < bisect_left(
                wanted, first + variable.size
            )

        return self.where(has_one)

    def matching(self, words: Sequence[str]) -> "Elements":
        """Those that the subscripts on a card select."""
        masks = [_matches(variable, words) for variable in self.variables]
        return self.subset(np.concatenate(masks)[self.order])

    def read(
        self, index: Many = slice(None), via: Callable[[Variable], Node] | None = None
    ) -> Node:
        """The elements at these positions. `via` gives what to read in place of a variable."""

        def source(which: int) -> Node:
            variable = self.variables[which]
            node = via(variable) if via else variable
            return node if node is variable else spread(node, variable.shape)

        which, places = self._locate(index)
        if not isinstance(which, np.ndarray):
            return (
                take(source(which), int(places)) if self.variables[which].shape else source(which)
            )
        sizes = np.diff(self._starts)
        used = np.flatnonzero(np.bincount(which.ravel()))
        if len(used) != 1:
            firsts = np.zeros(len(sizes), np.intp)
            firsts[used] = np.cumsum(sizes[used]) - sizes[used]
            return take(Node("join", *map(source, used.tolist())), firsts[which] + places)
        is_whole = places.shape == self.variables[used[0]].shape and np.array_equal(
            places, np.arange(len(places))
        )
        return source(used[0]) if is_whole else take(source(used[0]), places.astype(np.int32))

    @cached_property
    def _are_single(self) -> bool:
        return all(variable.size == 1 for variable in self.variables)

    @cached_property
    def _starts(self) -> Indices:
        return np.cumsum([0, *(variable.size for variable in self.variables)])

    def _locate(self, index: Many) -> tuple[Many, Many]:
        """For positions in this list: which variable holds each, and where."""
        if self._order is not None or isinstance(index, slice):
            index = self.order[index]
        if self._are_single:
            return index, index * 0
        which = self._starts.searchsorted(index, "right") - 1
        return which, index - self._starts[which]

    def _counted_from(self, firsts: list[int]) -> Indices:
        which, places = self._locate(slice(None))
        return np.array(firsts, np.intp)[which] + places


def _matches(variable: Variable, words: Sequence[str]) -> Mask:
    axes, numbers = variable.place
    mask = np.full(variable.size, len(axes) == len(words))
    for axis, own, word in zip(axes, numbers, words, strict=False):
        if word != "*":
            wanted = axis.numbers(word)
            mask &= np.isin(own, np.fromiter(wanted, int)) if variable.shape else own in wanted
    return mask
