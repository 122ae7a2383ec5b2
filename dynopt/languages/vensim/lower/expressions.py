"""Lowers the right side of a Vensim equation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, PastLimit, counted
from dynopt.diagnostics.spelling import did_you_mean
from dynopt.ir.graph import UNDEFINED, Node, literal
from dynopt.ir.system import terms_in
from dynopt.languages.vensim.functions import FUNCTIONS
from dynopt.languages.vensim.functions.library import VensimSite
from dynopt.languages.vensim.lower.declarations import Declarations, Entry
from dynopt.languages.vensim.lower.subscripts import Binding, Element, names
from dynopt.lowering.builtins import Builtin
from dynopt.lowering.curves import Curve
from dynopt.lowering.operators import operate
from dynopt.syntax.tree import (
    Call,
    Expression,
    Macro,
    Name,
    Number,
    Operation,
    Points,
    Unreadable,
    parts,
)

_CONTROLS = ("time", "time step", "initial time", "final time", "saveper")
_SHARED = 20  # an element of a block is this much cheaper than a term, since it makes no node


@dataclass(frozen=True)
class Frame:
    """The names that an equation can see: the model's, or those of one call of a macro."""

    declared: Declarations
    arguments: dict[str, tuple[Expression, "Scope"]] = field(default_factory=dict)
    values: dict[str, Node] = field(default_factory=dict)
    depth: int = 0


@dataclass(frozen=True)
class Scope:
    frame: Frame
    entry: Entry
    binding: Binding
    time: float | None = None  # set while a data equation is computed at one of its points


class Expressions:
    def __init__(
        self,
        model: Declarations,
        macros: list[Macro],
        define: Callable[[Entry, Frame], None],
        curve_of: Callable[[Entry, Frame], Curve | None],
    ) -> None:
        self.model, self.system, self.subscripts = Frame(model), model.system, model.subscripts
        self.macros = {macro.name.key: macro for macro in macros}
        self.define, self.curve_of = define, curve_of
        self.deferred: list[tuple[Node, Node, Callable[[float], Node]]] = []
        self.read: set[Node] = set()
        self._streams = count()
        self._shared: dict[object, Any] = {}

    def lower(self, expression: Expression, scope: Scope) -> Node:
        """Mistakes are recorded, not raised, so that the rest of the equation is checked too."""
        try:
            match expression:
                case Number():
                    return literal(expression.value)
                case Name():
                    return self._name(expression, scope)
                case Operation():
                    operands = [self.lower(operand, scope) for operand in expression.operands]
                    return operate(expression.operator, operands)
                case Call():
                    return self._call(expression, scope)
                case Unreadable():
                    return UNDEFINED
            raise ModelError.about("A single value is needed here.", expression.span)
        except ModelError as error:
            self.system.problems.record(error)
            return UNDEFINED

    def _frame_of(self, name: Name, scope: Scope) -> tuple[Name, Frame]:
        """Inside a macro, a closing $ reaches the model's own variable."""
        if scope.frame is not self.model:
            if name.text.endswith("$") and name not in scope.frame.declared:
                return replace(name, text=name.text[:-1]), self.model
            if name.key in _CONTROLS and name not in scope.frame.declared:
                return name, self.model
        return name, scope.frame

    def _element(self, name: Name, scope: Scope) -> Element:
        return tuple([self.subscripts.resolve(s, scope.binding) for s in names(name.subscripts)])

    def entry(self, name: Name, scope: Scope) -> tuple[Entry, Frame]:
        name, frame = self._frame_of(name, scope)
        return frame.declared.entry(name, self._element(name, scope)), frame

    def _name(self, name: Name, scope: Scope) -> Node:
        if name.key in scope.frame.arguments:
            if name.key not in scope.frame.values:
                scope.frame.values[name.key] = self.lower(*scope.frame.arguments[name.key])
            return scope.frame.values[name.key]
        name, frame = self._frame_of(name, scope)
        if name not in frame.declared:
            if name.key == "time":
                return self.system.arrays["time"][0] if scope.time is None else literal(scope.time)
            if name.key in self.subscripts.spellings and not name.subscripts:
                return literal(self.subscripts.number(name, scope.binding))
        entry = frame.declared.entry(name, self._element(name, scope))
        if is_lookup(entry):
            raise ModelError.about(f"{name.text} is a lookup: write {name.text}(x).", name.span)
        self.read.add(entry.variable)
        if scope.time is not None and (curve := self.curve_of(entry, frame)):
            return curve.as_data(literal(scope.time), self.system.clock.dt)
        return entry.variable

    def curve(self, argument: Expression, scope: Scope) -> Curve:
        if isinstance(argument, Points):
            return curve_from(argument, [literal(y.value) for y in argument.ys])
        if isinstance(argument, Name) and argument.key in scope.frame.arguments:
            return self.curve(*scope.frame.arguments[argument.key])
        if isinstance(argument, Name):
            entry, frame = self.entry(argument, scope)
            self.read.add(entry.variable)
            if curve := self.curve_of(entry, frame):
                return curve
        raise ModelError.about("A lookup or a data variable is needed here.", argument.span)

    def _call(self, call: Call, scope: Scope) -> Node:
        name, frame = self._frame_of(call.function, scope)
        own = name.key in frame.arguments or name in frame.declared
        if name.key in self.macros and not (own and frame is self.model):
            return self._expand(self.macros[name.key], call, scope)
        entries = frame.declared.entries.get(name.key, {}).values()
        if own and (name.key not in FUNCTIONS or any(map(is_lookup, entries))):
            curve = self.curve(call.function, scope)
            if len(call.arguments) != 1:
                raise ModelError.about(f"The lookup {name.text} takes one argument.", name.span)
            return curve.at(self.lower(call.arguments[0], scope))
        builtin = self._builtin(name)
        whole = replace(call, arguments=(*call.arguments, *call.outputs)) if call.outputs else call
        pairs = list(zip(builtin.parameters_for(whole), whole.arguments, strict=True))
        summed = [argument for parameter, argument in pairs if parameter.kind == "summed"]
        scopes = list(self._summing(summed, scope)) if summed else []
        self.system.grow(len(scopes) * sum(map(terms_in, summed)), call.span)
        arguments = [
            [self.lower(argument, inner) for inner in scopes]
            if parameter.kind == "summed"
            else self._argument(parameter.kind, argument, scope)
            for parameter, argument in pairs
        ]
        entry, stream = scope.entry, next(self._streams)
        shared = self._shared if frame is self.model else {}
        site = VensimSite(
            self.system, call, entry.variable, lambda: stream, entry.places, shared, self._later
        )
        return builtin.lower(site, *arguments)

    def _builtin(self, name: Name) -> Builtin:
        if name.key == "a function of":
            raise ModelError.about("This equation is unfinished.", name.span)
        if name.key not in FUNCTIONS:
            known = [
                *(n for b in FUNCTIONS.values() for n in b.names),
                *(a[0].base for a in self.system.arrays.values()),
            ]
            if name.key.startswith(("get xls", "get direct")):
                raise ModelError.about(f"{name.text} must be the whole equation.", name.span)
            message = f"{name.text} is not a lookup, a macro or a function that dynopt supports."
            raise ModelError.about(message + did_you_mean(name.text, known), name.span)
        return FUNCTIONS[name.key]

    def _later(self, value: Node, build: Callable[[float], Node]) -> Node:
        self.deferred.append((placeholder := Node("alias", UNDEFINED), value, build))
        return placeholder

    def _summing(self, arguments: list[Expression], scope: Scope) -> Iterator[Scope]:
        marked = {name.key: name for argument in arguments for name in _marked(argument)}
        for _, binding in self.subscripts.elements(list(marked.values())):
            yield replace(scope, binding=scope.binding | binding)

    def _argument(self, kind: str, argument: Expression, scope: Scope) -> object:
        if kind == "value":
            return self.lower(argument, scope)
        if kind == "curve":
            return self.curve(argument, scope)
        if not isinstance(argument, Name):
            raise ModelError.about("A name is needed here.", argument.span)
        if argument.key in scope.frame.arguments:
            return self._argument(kind, *scope.frame.arguments[argument.key])
        if kind == "range":
            return len(self.subscripts.labels(argument))
        if kind == "out":
            return self.entry(argument, scope)[0].variable
        name, frame = self._frame_of(argument, scope)
        if kind == "stored":
            return frame.declared.stored(name, self._element(name, scope))
        return self._block(name, frame.declared, scope, 1 if kind == "along" else 2)

    def _block(self, name: Name, declared: Declarations, scope: Scope, depth: int) -> list[Any]:
        """The last subscripts run over their range, or on from the element that is named."""
        subscripts = names(name.subscripts)
        if len(subscripts) < depth:
            raise ModelError.about(f"This needs at least {counted(depth, 'subscript')}.", name.span)
        head = tuple(self.subscripts.resolve(s, scope.binding) for s in subscripts[:-depth])
        lines = [self.subscripts.labels(subscript) for subscript in subscripts[-depth:]]
        declared.entry(name, (*head, *(line[0] for line in lines)))
        for axis, subscript in enumerate(subscripts[-depth:], start=-depth):
            if subscript.key not in self.subscripts.ranges:
                family = declared.axes(name.key)[axis]
                lines[axis] = tuple(family[family.index(subscript.key) :])

        self.system.grow(math.prod(map(len, lines)) // _SHARED, name.span)

        def block(element: Element) -> Any:
            if len(element) == len(subscripts):
                return declared.entry(name, element).variable
            return [block((*element, label)) for label in lines[len(element) - len(head)]]

        return block(head)

    def _expand(self, macro: Macro, call: Call, scope: Scope) -> Node:
        name = macro.name
        if (len(call.arguments), len(call.outputs)) != (len(macro.parameters), len(macro.outputs)):
            outputs = f" and {counted(len(macro.outputs), 'output')}" if macro.outputs else ""
            message = f"{name.text} takes {counted(len(macro.parameters), 'argument')}{outputs}."
            raise ModelError.about(message, call.span)
        if scope.frame.depth >= limits.MACRO_DEPTH:
            message = (
                f"Macros nest past the limit of {limits.MACRO_DEPTH}. Does {name.text} call itself?"
            )
            raise PastLimit.about(message, call.span)
        declared = Declarations(macro.equations, self.subscripts, self.system, private=True)
        arguments = {
            p.key: (a, scope) for p, a in zip(macro.parameters, call.arguments, strict=True)
        }
        frame = Frame(declared, arguments, depth=scope.frame.depth + 1)
        for entries in declared.entries.values():
            for entry in entries.values():
                entry.variable.base += f" in {scope.entry.variable.name[-60:]}"
                self.define(entry, frame)
        for inner, outer in zip(macro.outputs, call.outputs, strict=True):
            self.entry(outer, scope)[0].variable.value = declared.entry(inner, ()).variable
        return declared.entry(name, ()).variable


def is_lookup(entry: Entry) -> bool:
    value = entry.equation.value
    return entry.equation.kind == "lookup" or (
        isinstance(value, Call)
        and value.function.key.endswith(" lookups")
        and value.function.key.startswith("get ")
    )


def curve_from(points: Points, ys: list[Node]) -> Curve:
    order = sorted(range(len(ys)), key=lambda i: points.xs[i].value)
    return Curve([points.xs[i].value for i in order], [ys[i] for i in order])


def _marked(expression: Expression) -> Iterator[Name]:
    """The subscripts with a !, but for those that an inner reduction takes."""
    if isinstance(expression, Name) and expression.suffix:
        yield expression
    if isinstance(expression, Call):
        yield from _marked(expression.function)
        builtin = FUNCTIONS.get(expression.function.key)
        if builtin and any(parameter.kind == "summed" for parameter in builtin.parameters):
            return
    for part in parts(expression):
        yield from _marked(part)
