"""Subscript ranges: their elements, their families, and the mappings between them."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, Problems, hold_to
from dynopt.diagnostics.spelling import canonical, did_you_mean
from dynopt.ir.system import hold_elements
from dynopt.languages.vensim.read import cells
from dynopt.syntax.tree import Call, Dimension, Expression, Name, Text

Element = tuple[str, ...]  # the key of one label for each subscript
Binding = dict[str, str]  # the current label of each range; a summed range is keyed "name!"


def texts(call: Call, count: int) -> list[str]:
    found = [argument.value for argument in call.arguments if isinstance(argument, Text)]
    if len(found) != count or len(call.arguments) != count:
        message = f"{call.function.text} takes {count} arguments, each in 'single quotes'."
        raise ModelError.about(message, call.span)
    return found


def names(subscripts: Sequence[Expression]) -> list[Name]:
    return [subscript for subscript in subscripts if isinstance(subscript, Name)]


class Subscripts:
    def __init__(self, dimensions: list[Dimension], books: cells.Workbooks, problems: Problems):
        self.books, self._size = books, 0
        self.declared = {dimension.name.key: dimension for dimension in dimensions}
        self.spellings = {key: dimension.name.text for key, dimension in self.declared.items()}
        self.ranges: dict[str, tuple[str, ...]] = {}
        # For a range, and a range that it maps to: the label to read for each label of the latter.
        self.maps: dict[str, dict[str, dict[str, str]]] = {key: {} for key in self.declared}
        for dimension in dimensions:
            with problems.collecting():
                if self.declared[dimension.name.key] is not dimension:
                    raise ModelError.about(
                        f"{dimension.name.text} is defined twice.", dimension.name.span
                    )
                self._expand(dimension, ())
        self.broken = self.declared.keys() - self.ranges.keys()
        for dimension in dimensions:
            for target, order in dimension.mappings:
                with problems.collecting():
                    self._map(dimension.name, target, order)
        self.family = cache(self._family)

    def _expand(self, dimension: Dimension, within: tuple[str, ...]) -> tuple[str, ...]:
        name = dimension.name
        if name.key in within:
            raise ModelError.about(f"The range {name.text} contains itself.", name.span)
        hold_to(limits.NESTING, len(within), "ranges inside each other", name.span)
        if name.key not in self.ranges:
            labels: list[str] = []
            for member in dimension.members:
                if (
                    isinstance(member, Name)
                    and member.key in self.declared
                    and member.key != name.key
                ):
                    labels += self._expand(self.declared[member.key], (*within, name.key))
                else:
                    written = [member.text] if isinstance(member, Name) else self._from_file(member)
                    labels += map(canonical, written)
                    for text in written:
                        self.spellings.setdefault(canonical(text), text)
                hold_to(limits.ELEMENTS, self._size + len(labels), "subscript elements", name.span)
            self._size += len(labels)
            if len(set(labels)) < len(labels):
                raise ModelError.about(f"The range {name.text} repeats an element.", name.span)
            self.ranges[name.key] = tuple(labels)
        return self.ranges[name.key]

    def _from_file(self, call: Call) -> list[str]:
        if call.function.key not in ("get direct subscript", "get xls subscript"):
            raise ModelError.about(f"{call.function.text} cannot define a range.", call.span)
        file, tab, first, last, prefix = texts(call, 5)
        found = cells.labels(self.books.sheet(file, tab, call.span), first, last, call.span)
        if not found:
            raise ModelError.about(f"There are no names at {first} in {file}.", call.span)
        return [prefix + label for label in found]

    def _map(self, source: Name, target: Name, order: tuple[Name, ...]) -> None:
        own = self.labels(source)
        groups = [self.labels(part) for part in order or (target,)]
        if len(groups) != len(own):
            groups = [(label,) for group in groups for label in group]
        if len(groups) != len(own):
            message = f"{source.text} has {len(own)} elements, but it is mapped to {len(groups)}."
            raise ModelError.about(message, target.span)
        pairs = [(to, label) for label, group in zip(own, groups, strict=True) for to in group]
        self.maps[source.key][target.key] = dict(pairs)
        if len(pairs) == len(own) and target.key in self.maps:
            self.maps[target.key].setdefault(source.key, {label: to for to, label in pairs})

    def labels(self, name: Name) -> tuple[str, ...]:
        """Of a range, or the one of an element."""
        if name.key in self.broken:
            raise ModelError([])
        if name.key not in self.spellings:
            advice = did_you_mean(name.text, self.spellings.values())
            raise ModelError.about(f"{name.text} is not a subscript.{advice}", name.span)
        return self.ranges.get(name.key, (name.key,))

    def _family(self, labels: tuple[str, ...]) -> dict[str, int]:
        """The place of each label in the first of the widest ranges that holds all of these."""
        holders = (members for members in self.ranges.values() if set(labels) <= set(members))
        widest = max((*holders, labels), key=len)
        return {label: place for place, label in enumerate(widest)}

    def number(self, name: Name, binding: Binding) -> int:
        """A subscript used as a value is its element's place in its family, from 1."""
        return self.family(self.labels(name))[self.resolve(name, binding)] + 1

    def elements(self, subscripts: Sequence[Name]) -> Iterator[tuple[Element, Binding]]:
        """Of a left side, in order, each with the labels that its ranges then have."""
        choices = [self.labels(subscript) for subscript in subscripts]
        if subscripts:
            hold_elements(math.prod(map(len, choices)), subscripts[0].span)
        keys = [subscript.key + subscript.suffix for subscript in subscripts]
        for element in product(*choices):
            yield element, dict(zip(keys, element, strict=True))

    def resolve(self, name: Name, binding: Binding) -> str:
        """The label that a subscript on the right side stands for."""
        if (key := name.key + name.suffix) in binding:
            return binding[key]
        own = self.labels(name)
        if name.key not in self.ranges:
            return name.key
        if name.suffix:
            raise ModelError.about(
                "A ! belongs inside SUM, PROD, VMIN, VMAX or VECTOR SELECT.", name.span
            )
        bound = {key: label for key, label in binding.items() if key in self.ranges}
        for exact in (True, False):
            for key, label in bound.items():
                for target, labels in self.maps[name.key].items():
                    fits = target == key if exact else set(self.ranges[key]) <= labels.keys()
                    if fits and label in labels:
                        return labels[label]
        twins = [label for key, label in bound.items() if self.ranges[key] == own]
        if len(twins) == 1 or len(own) == 1:
            return (twins or own)[0]
        message = f"The range {name.text} is not on the left side, nor mapped to one that is."
        raise ModelError.about(message, name.span)
