"""DYNAMO III's FOR ranges: which elements an equation defines, and what an index is."""

import math
from collections.abc import Iterator
from itertools import product

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, Problems, hold_to
from dynopt.diagnostics.spelling import did_you_mean, outline
from dynopt.ir.system import hold_elements
from dynopt.syntax.tree import Equation, Expression, IndexRange, Name, Number, Operation, walk

Binding = dict[str, int]  # the value of each FOR variable


def is_star(expression: Expression) -> bool:
    return isinstance(expression, Name) and expression.text == "*"


class Indices:
    def __init__(self, ranges: list[IndexRange], equations: list[Equation], problems: Problems):
        self.problems = problems
        self.numbers = {
            equation.target.key: equation.value.value
            for equation in equations
            if equation.kind == "constant" and isinstance(equation.value, Number)
        }
        self.structural: set[str] = set()  # constants that size an array, and so cannot be set
        self.ranges: dict[str, range] = {}
        self.elements: dict[str, int] = {}
        self.labels: dict[str, dict[int, str]] = {}  # by FOR variable or element name
        self.spellings = [name.text for r in ranges for name in (r.name, *r.labels)]
        for index in ranges:
            self.ranges[index.name.key] = range(1, 2)
            with problems.collecting():
                self._declare(index)

    def _declare(self, index: IndexRange) -> None:
        values = range(self.value(index.first, {}), self.value(index.last, {}) + 1)
        count = values.stop - values.start + sum(map(len, self.ranges.values()))
        hold_to(limits.ELEMENTS, count - 1, "elements on FOR cards", index.name.span)
        if not values or (index.labels and len(index.labels) != len(values)):
            names = f", but it has {len(index.labels)} names" if values else ": that is empty"
            message = f"{index.name.text} runs from {values.start} to {values.stop - 1}{names}."
            raise ModelError.about(message, index.name.span)
        self.ranges[index.name.key] = values
        named = dict(zip(values, index.labels, strict=False))
        self.elements |= {label.key: value for value, label in named.items()}
        if named:
            labels = {value: label.text for value, label in named.items()}
            self.labels |= dict.fromkeys([index.name.key, *(n.key for n in index.labels)], labels)

    def key(self, name: Name) -> str:
        """The name's key; or, once a scanning slip has been reported, that of what was meant."""
        if name.key in self.ranges or name.key in self.elements or name.key in self.numbers:
            return name.key
        advice = did_you_mean(name.text, self.spellings)
        error = ModelError.about(
            f"{name.text} is not a FOR variable or element.{advice}", name.span
        )
        for spelling in self.spellings:
            if outline(spelling) == outline(name.text):
                self.problems.extend(error.problems)
                return Name(spelling, name.span).key
        raise error

    def value(self, index: Expression, binding: Binding) -> int:
        number = self._number(index, binding)
        if not math.isfinite(number) or number % 1:
            raise ModelError.about("An index must be a whole number.", index.span)
        return int(number)

    def _number(self, index: Expression, binding: Binding) -> float:
        match index:
            case Number():
                return index.value
            case Operation("+" | "-" | "*", (left, right)):
                a, b = self._number(left, binding), self._number(right, binding)
                return {"+": a + b, "-": a - b, "*": a * b}[index.operator]
            case Name(subscripts=(), suffix="") if not is_star(index):
                key = self.key(index)
                if key in binding or key in self.elements:
                    return binding.get(key, self.elements.get(key, 0))
                if key in self.ranges:
                    message = f"{index.text} must also be on the left side. Or use * for all."
                    raise ModelError.about(message, index.span)
                if key not in self.numbers:
                    raise ModelError([])  # a slip for a name on a faulty FOR card
                self.structural.add(key)
                return self.numbers[key]
        message = "An index is made of numbers, FOR variables, element names and I constants."
        raise ModelError.about(message, index.span)

    def bindings(self, target: Name) -> Iterator[Binding]:
        """An equation is repeated over each FOR variable on its left side."""
        parts = (part for subscript in target.subscripts for part in walk(subscript))
        keys = [self.key(part) for part in parts if isinstance(part, Name) and not is_star(part)]
        ranges = {key: self.ranges[key] for key in keys if key in self.ranges}
        hold_elements(math.prod(map(len, ranges.values())), target.span)
        for values in product(*ranges.values()):
            yield dict(zip(ranges, values, strict=True))

    def labels_of(self, subscript: Expression) -> dict[int, str]:
        return self.labels.get(subscript.key, {}) if isinstance(subscript, Name) else {}
