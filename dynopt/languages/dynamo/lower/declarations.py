"""Makes the variables for each name, and pairs their elements with the cards that define them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dynopt import limits
from dynopt.diagnostics.problems import AlreadyReported, ModelError, counted, hold_to
from dynopt.diagnostics.spelling import did_you_mean
from dynopt.ir.elements import Elements
from dynopt.ir.graph import Place, Variable, element_name
from dynopt.ir.system import System, hold_elements, terms_in
from dynopt.languages.dynamo.advice.unused import unused
from dynopt.languages.dynamo.lower.definitions import Definition, Pairing, Part
from dynopt.languages.dynamo.lower.indices import IndexAxis, Indices, is_star
from dynopt.languages.dynamo.lower.macros import PRIVATE
from dynopt.languages.dynamo.lower.regularity import Regularity
from dynopt.lowering import namespace
from dynopt.lowering.directory import Directory, size_of
from dynopt.lowering.namespace import VARIABLE_TERMS, Array, Namespace
from dynopt.syntax.tree import (
    Call,
    Equation,
    Expression,
    Listing,
    Name,
    Number,
    Numbers,
    Unreadable,
    as_name,
    walk,
)


@dataclass(eq=False)
class Entry(namespace.Entry):
    main: Definition | None = None
    start: Definition | None = None


class Declarations(Namespace[Entry]):
    def __init__(
        self, listing: Listing, equations: list[Equation], indices: Indices, system: System
    ) -> None:
        super().__init__(system)
        self.listing, self.indices = listing, indices
        self.trains = [equation for equation in equations if equation.kind == "boxcar"]
        self._definitions: dict[str, list[Definition]] = defaultdict(list)
        self._labels: dict[tuple[str, int], dict[int, str]] = defaultdict(dict)
        for equation in (*self.trains, *self._on_trains(equations), *_pipelines(equations)):
            try:
                self._collect(equation)
            except ModelError as error:
                self.refuse(error, equation.target.key)
        directories = {
            key: Directory([definition.numbers for definition in own])
            for key, own in self._definitions.items()
            if own
        }
        self.regularity = Regularity(listing, equations, directories, indices)
        for key, directory in directories.items():
            self._declare(key, directory)

    def _on_trains(self, equations: list[Equation]) -> Iterator[Equation]:
        """For a boxcar train, a table gives the start values and an N card starts every cell."""
        trains = {train.target.key for train in self.trains}
        for equation in equations:
            if equation.target.key in trains and equation.kind == "table":
                yield replace(equation, kind="start")
            elif equation.kind != "boxcar":
                yield equation

    def _collect(self, equation: Equation) -> None:
        target = equation.target
        if isinstance(equation.value, Unreadable):
            raise AlreadyReported
        if target.key == "time" and equation.kind not in ("start", "constant"):
            raise ModelError.about("TIME has no equation. N TIME=... sets its start.", target.span)
        own, terms = self._definitions[target.key], terms_in(equation.value)
        for definition in self._elements(equation):
            self.system.grow(terms, target.span, size_of(definition.numbers))
            if own and len(definition.numbers) != len(own[0].numbers):
                message = f"{target.text} has another number of indices elsewhere."
                raise ModelError.about(message, target.span)
            own.append(definition)
        for axis, subscript in enumerate(target.subscripts):
            self._labels[target.key, axis] |= self.indices.labels_of(subscript)
            if is_star(subscript):
                self.system.table_axes[target.key] = axis

    def _elements(self, equation: Equation) -> Iterator[Definition]:
        target, value = equation.target, equation.value
        if equation.kind == "boxcar":
            for cell in range(1, self._train_size(equation) + 1):
                yield Definition(equation, value, {}, (cell,))
        elif isinstance(value, Call) and value.function.key == "boxload" and not target.subscripts:
            earlier = [definition.numbers for definition in self._definitions[target.key]]
            cells = Directory(earlier).distinct() if earlier else []
            yield from (Definition(equation, value, {}, cell) for cell in cells)
        elif isinstance(value, Numbers):
            subscripts = self._starred(target)
            for binding in self.indices.bindings(replace(target, subscripts=subscripts)):
                fixed = [None if is_star(s) else self.indices.value(s, binding) for s in subscripts]
                for place, item in enumerate(value.items, start=1):
                    numbers = tuple([place if index is None else index for index in fixed])
                    yield Definition(equation, item, binding, numbers)
        else:
            binding = self.indices.all_bindings(target)
            indices = [self.indices.value(subscript, binding) for subscript in target.subscripts]
            numbers = tuple(np.broadcast_arrays(*indices) if binding else indices)
            yield Definition(equation, value, binding, numbers)

    def _starred(self, target: Name) -> tuple[Expression, ...]:
        subscripts = target.subscripts or (Name("*", target.span),)
        if sum(map(is_star, subscripts)) != 1:
            message = "A T card fills one dimension: mark it with *, as in T TABLE(*,2)=1/2/3."
            raise ModelError.about(message, target.span)
        return subscripts

    def _train_size(self, train: Equation) -> int:
        match train.value:
            case Call(Name(key="boxlin" | "boxcyc"), (Number(size), _)) if size >= 1:
                hold_to(limits.BOXCAR_CELLS, size, "cells in a train", train.span)
                return int(size)
        message = "The form is B NAME=BOXLIN(cells,interval) or BOXCYC."
        raise ModelError.about(message, train.span)

    def _declare(self, key: str, directory: Directory) -> None:
        definitions = self._definitions[key]
        axes = tuple(IndexAxis(self._labels[key, n], self.indices) for n in range(directory.rank))
        roles: dict[str, list[Definition]] = defaultdict(list)
        for definition in definitions:
            roles[definition.role].append(definition)
        for own in roles.values():
            self._refuse_repeats(own, axes)
        if directory.rank:
            pairing = Pairing(directory, roles)
            hold_elements(self.system.elements + pairing.size, definitions[0].equation.span)
            parts = list(pairing.parts(self.regularity.of))
        else:
            parts = [{role: own[0] for role, own in roles.items()}]
        base = definitions[0].equation.target.text
        self.arrays[key] = array = Array([self._entry(base, axes, part) for part in parts])
        is_sorted = len(parts) in (1, array.directory.size)
        order = None if is_sorted else array.directory.codes.argsort()
        self.system.arrays[key] = Elements(array.elements.variables, order)

    def _refuse_repeats(self, definitions: list[Definition], axes: Sequence[IndexAxis]) -> None:
        if definitions[0].role == "train":
            return
        for earlier, later, element in Directory([d.numbers for d in definitions]).repeats():
            target, line = (
                definitions[later].equation.target,
                definitions[earlier].equation.span.line,
            )
            labels = [axis.label(index) for axis, index in zip(axes, element, strict=True)]
            message = f"{element_name(target.text, labels)} is already defined on line {line}."
            self.refuse(ModelError.about(message, target.span), target.key)

    def _entry(self, base: str, axes: tuple[IndexAxis, ...], part: Part) -> Entry:
        main, first = part.get("main"), next(iter(part.values()))
        equation = (main or first).equation
        kind = "level" if "train" in part else "constant"
        if main:
            kind = "constant" if equation.kind == "table" else equation.kind
            kind = "rate" if kind == "auxiliary" and equation.target.suffix == "KL" else kind
        variable = Variable(base, kind, equation.span, Place(axes, first.numbers))
        self.system.declare(variable, private=PRIVATE in base)
        variable.listed &= equation.target.key != "time"
        terms = sum(terms_in(d.value) for d in part.values()) if axes else 0
        self.system.add_nodes(terms + VARIABLE_TERMS, equation.span)
        return Entry(variable, main, part.get("start"))

    def spellings(self) -> Iterable[str]:
        return (base for base in super().spellings() if PRIVATE not in base)

    def advice(self, name: Name, others: Iterable[str] = ()) -> str:
        alike = (other.text for other in self._unused if bool(other.suffix) == bool(name.suffix))
        return did_you_mean(name.text, [*others, *self.spellings()], alike)

    @cached_property
    def _unused(self) -> list[Name]:
        return [equation.target for equation in unused(self.listing)]

    def rank_fault(self, name: Name, rank: int) -> str:
        has = f"takes {counted(rank, 'subscript')}" if rank else "is no array: to multiply, use *"
        return f"{name.text} {has}."

    def spelt(self, name: Name, element: Sequence[object]) -> str:
        return f"{name.text}({','.join(map(str, element))})"


def _pipelines(equations: list[Equation]) -> Iterator[Equation]:
    """DELAYP defines its third argument; the call fills in the value."""
    for equation in equations:
        for part in walk(equation.value):
            match part:
                case Call(Name(key="delayp"), (_, _, Name() | Call() as pipeline)):
                    yield Equation("auxiliary", as_name(pipeline), part.function, generated=True)
