"""The names that a model defines, in canonical form."""

from collections.abc import Iterable, Iterator, Set

from dynopt.syntax.tree import Listing, Name, Numbered

_LONG = 10_000  # a numbered range of more elements is not written out


def names_in(listing: Listing) -> Set[str]:
    keys = {equation.target.key for equation in listing.equations}
    long: list[Numbered] = []
    for part in (part for dimension in listing.dimensions for part in dimension.parts):
        if isinstance(part, Name):
            keys.add(part.key)
        elif isinstance(part, Numbered) and len(part.numbers) > _LONG:
            long.append(part)
        elif isinstance(part, Numbered):
            keys.update(part.keys())
    return _WithRanges(keys, long) if long else keys


class _WithRanges(Set[str]):
    def __init__(self, keys: Iterable[str], ranges: Iterable[Numbered] = ()) -> None:
        self._keys, self._ranges = set(keys), list(ranges)

    def __contains__(self, key: object) -> bool:
        if key in self._keys:
            return True
        return isinstance(key, str) and any(numbered.holds(key) for numbered in self._ranges)

    def __iter__(self) -> Iterator[str]:
        return iter(self._written_out())

    def __len__(self) -> int:
        return len(self._written_out())

    def _written_out(self) -> set[str]:
        while self._ranges:
            self._keys.update(self._ranges.pop().keys())
        return self._keys
