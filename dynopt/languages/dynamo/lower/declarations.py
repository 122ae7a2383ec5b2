"""Makes the variables for each name, and pairs their elements with the cards that define them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, counted, hold_to
from dynopt.diagnostics.spelling import did_you_mean
from dynopt.ir.elements import Elements
from dynopt.ir.graph import Many, Place, Variable, element_name
from dynopt.ir.system import System, hold_elements, terms_in
from dynopt.languages.dynamo.advice.unused import unused
from dynopt.languages.dynamo.lower.indices import Binding, IndexAxis, Indices, is_star
from dynopt.languages.dynamo.lower.macros import PRIVATE
from dynopt.languages.dynamo.lower.regularity import Regularity
from dynopt.lowering import namespace
from dynopt.lowering.directory import MISSING, Directory, size_of
from dynopt.lowering.namespace import FEWEST_AT_ONCE, VARIABLE_TERMS, Array, Namespace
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


@dataclass(frozen=True, eq=False)
class Definition:
    """An equation as it applies to one element, or to many."""

    equation: Equation
    value: Expression
    binding: Binding
    numbers: tuple[Many, ...] = ()

    def at(self, index: Many) -> "Definition":
        """For some of its elements."""
        if not self.numbers or not isinstance(self.numbers[0], np.ndarray):
            return self

        def chosen(values: Many) -> Many:
            return values[index] if isinstance(index, np.ndarray) else values.item(index)

        binding = {key: chosen(values) for key, values in self.binding.items()}
        return replace(self, binding=binding, numbers=tuple(map(chosen, self.numbers)))


@dataclass(eq=False)
class Entry(namespace.Entry):
    main: Definition | None = None
    start: Definition | None = None


Part = dict[str, Definition]  # for some elements, their definition of each role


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
            raise ModelError([])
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
            earlier = {id(d.numbers): d.numbers for d in self._definitions[target.key]}
            cells = Directory(list(earlier.values())).distinct() if earlier else []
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
            roles[_role(definition)].append(definition)
        for own in roles.values():
            self._refuse_repeats(own, axes)
        if directory.rank:
            parts = list(self._parts(key, directory, roles))
        else:
            parts = [{role: own[0] for role, own in roles.items()}]
        base = definitions[0].equation.target.text
        self.arrays[key] = array = Array([self._entry(base, axes, part) for part in parts])
        is_sorted = len(parts) in (1, array.directory.size)
        order = None if is_sorted else array.directory.codes.argsort()
        self.system.arrays[key] = Elements(array.elements.variables, order)

    def _refuse_repeats(self, definitions: list[Definition], axes: Sequence[IndexAxis]) -> None:
        if _role(definitions[0]) == "train":
            return
        for earlier, later, element in Directory([d.numbers for d in definitions]).repeats():
            target, line = (
                definitions[later].equation.target,
                definitions[earlier].equation.span.line,
            )
            labels = [axis.label(index) for axis, index in zip(axes, element, strict=True)]
            message = f"{element_name(target.text, labels)} is already defined on line {line}."
            self.refuse(ModelError.about(message, target.span), target.key)

    def _parts(
        self, key: str, directory: Directory, roles: dict[str, list[Definition]]
    ) -> Iterator[Part]:
        """Elements with the same cards go together. All come in the order of their indices."""
        firsts = np.unique(directory.codes, return_index=True)[1]
        hold_elements(self.system.elements + len(firsts), self._definitions[key][0].equation.span)
        elements = tuple(column[firsts] for column in directory.columns)
        cards, places = {}, {}
        for role, own in roles.items():
            theirs = Directory([definition.numbers for definition in own])
            positions = theirs.find(elements)
            cards[role] = np.where(positions == MISSING, MISSING, theirs.part_at(positions))
            places[role] = positions - theirs.starts[cards[role]]
        kinds = np.ravel_multi_index(
            [own + 1 for own in cards.values()], [len(own) + 1 for own in roles.values()]
        )
        groups: list[Many] = np.split(
            order := kinds.argsort(kind="stable"), np.flatnonzero(np.diff(kinds[order])) + 1
        )

        def part(index: Many) -> Part:
            first = index[0] if isinstance(index, np.ndarray) else index
            found = (role for role in roles if cards[role][first] != MISSING)
            return {role: roles[role][cards[role][first]].at(places[role][index]) for role in found}

        def is_regular(group: Many) -> bool:
            equations = [definition.equation for definition in part(group[0]).values()]
            return len(group) >= FEWEST_AT_ONCE and self.regularity.of(equations, len(groups) == 1)

        whole = [group for group in groups if is_regular(group)]
        alone = np.setdiff1d(order, np.concatenate([order[:0], *whole]), assume_unique=True)
        yield from map(
            part,
            sorted(
                [*whole, *np.sort(alone).tolist()],
                key=lambda g: np.min(g) if isinstance(g, np.ndarray) else g,
            ),
        )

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


def _role(definition: Definition) -> str:
    return {"boxcar": "train", "start": "start"}.get(definition.equation.kind, "main")


def _pipelines(equations: list[Equation]) -> Iterator[Equation]:
    """DELAYP defines its third argument; the call fills in the value."""
    for equation in equations:
        for part in walk(equation.value):
            match part:
                case Call(Name(key="delayp"), (_, _, Name() | Call() as pipeline)):
                    yield Equation("auxiliary", as_name(pipeline), part.function, generated=True)
