"""Lowers the right side of a DYNAMO equation."""

from dataclasses import dataclass, replace
from functools import cached_property

from dynopt.diagnostics.problems import ModelError, counted
from dynopt.diagnostics.spelling import did_you_mean
from dynopt.ir.graph import UNDEFINED, Node, Variable, literal
from dynopt.ir.system import Called
from dynopt.languages.dynamo.advice.suffixes import reading_fault
from dynopt.languages.dynamo.advice.unused import unused
from dynopt.languages.dynamo.functions import FUNCTIONS, INTERNAL, DynamoSite, lagged
from dynopt.languages.dynamo.lower.declarations import Declarations, Definition, Entry
from dynopt.languages.dynamo.lower.indices import is_star
from dynopt.languages.dynamo.lower.macros import PRIVATE
from dynopt.lowering.builtins import Builtin, Parameter
from dynopt.lowering.operators import operate
from dynopt.syntax.tree import Call, Expression, Listing, Name, Number, Operation, as_name, walk

Slices = dict[tuple[int | None, ...], list[Entry]]


@dataclass(frozen=True)
class Scope:
    """The equation and element being lowered."""

    owner: Variable
    definition: Definition
    start: Node | None = None
    flowing: bool = False  # in the input of a delay

    @property
    def kind(self) -> str:
        return self.definition.equation.kind


class Expressions:
    def __init__(self, declared: Declarations, listing: Listing) -> None:
        self.declared, self.listing, self.dialect = declared, listing, listing.dialect
        self.system, self.indices = declared.system, declared.indices
        self.lags: dict[Variable, Node] = {}
        self.shifted: dict[Node, Node] = {}
        self.streams: dict[object, int] = {}
        self.sliced: dict[tuple[str, tuple[bool, ...]], Slices] = {}

    def lower(self, expression: Expression, scope: Scope) -> Node:
        """Mistakes are recorded, not raised, so that the rest of the equation is checked too."""
        try:
            match expression:
                case Number():
                    return literal(expression.value)
                case Operation():
                    operands = [self.lower(operand, scope) for operand in expression.operands]
                    return operate(expression.operator, operands)
                case Call() if not self._is_array(expression.function):
                    return self._call(expression, scope)
                case Name() | Call():
                    return self._scalar(as_name(expression), scope)
        except ModelError as error:
            self.system.problems.record(error)
        return UNDEFINED

    def site(self, call: Call, scope: Scope) -> DynamoSite:
        key = (call, *scope.definition.binding.values())
        start = scope.start if call is scope.definition.value else None
        return DynamoSite(
            self.system,
            call,
            scope.owner,
            lambda: self.streams.setdefault(key, len(self.streams)),
            self.dialect,
            start,
            self.shifted,
        )

    def _is_array(self, name: Name) -> bool:
        if name.key in self.system.unreadable and name.key not in FUNCTIONS:
            return True
        entries = self.declared.entries.get(name.key, {})
        return bool(entries) and (name.key not in FUNCTIONS or () not in entries)

    def _call(self, call: Call, scope: Scope) -> Node:
        builtin = self._builtin(call)
        arguments = []
        for parameter, argument in zip(builtin.parameters_for(call), call.arguments, strict=True):
            try:
                arguments.append(self._argument(parameter, argument, scope))
            except ModelError as error:
                self.system.problems.record(error)
        if len(arguments) < len(call.arguments):
            return UNDEFINED
        site = self.site(call, scope)
        node = builtin.lower(site, *arguments)
        self.system.calls.setdefault(node, Called(builtin.names[0], tuple(arguments), site.start))
        return node

    def _builtin(self, call: Call) -> Builtin:
        name = call.function
        if name.key not in FUNCTIONS:
            functions = [spelling for record in FUNCTIONS.values() for spelling in record.names]
            advice = did_you_mean(name.text, [*functions, *self._spellings()], self._unused(name))
            raise ModelError.about(f"{name.text} is not a function or an array.{advice}", name.span)
        builtin = FUNCTIONS[name.key]
        if self.dialect == "DYSMAP" and builtin is FUNCTIONS["smooth"] and call.arguments:
            parts = walk(call.arguments[0])
            if any(isinstance(part, Name) and part.suffix in ("K", "KL") for part in parts):
                return INTERNAL["dysmap smooth"]
        return builtin

    def _argument(self, parameter: Parameter, argument: Expression, scope: Scope) -> object:
        if parameter.kind == "index":
            return self.indices.value(argument, scope.definition.binding)
        if parameter.kind in ("value", "flow"):
            return self.lower(
                argument, replace(scope, flowing=True) if parameter.kind == "flow" else scope
            )
        if not isinstance(argument, Name | Call):
            raise ModelError.about(
                f"The {parameter.name} must be given by its name.", argument.span
            )
        name = as_name(argument)
        variables = [entry.variable for entry in self.entries(name, scope)]
        if parameter.kind == "out":
            return variables[0]
        if not variables[0].labels:
            message = f"{name.text} is a single value, but a table or an array is needed here."
            raise ModelError.about(message, name.span)
        if parameter.name == "table":
            for variable in variables:
                variable.listed = False
        return [self._read(name, variable, scope, bool(name.suffix)) for variable in variables]

    def _scalar(self, name: Name, scope: Scope) -> Node:
        if name.key not in self.declared.entries:
            if name.key == "noise" and not name.suffix:
                return self._call(Call(name, (), name.span), scope)
            if name.key in self.indices.ranges or name.key in self.indices.elements:
                return literal(self.indices.value(name, scope.definition.binding))
        first, *others = self.entries(name, scope)
        if others or any(map(is_star, name.subscripts)):
            message = f"{name.text} is a table or an array: it needs an index or a function here."
            raise ModelError.about(message, name.span)
        return self._read(name, first.variable, scope, checked=True)

    def entries(self, name: Name, scope: Scope) -> list[Entry]:
        """The elements that a name selects: * or no index at all selects every one."""
        if name.key in self.system.unreadable:
            raise ModelError([])
        entries = self.declared.entries.get(name.key)
        if entries is None:
            advice = did_you_mean(name.text, self._spellings(), self._unused(name))
            raise ModelError.about(f"{name.text} is not defined.{advice}", name.span)
        if not name.subscripts:
            self.system.grow(len(entries) - 1, name.span)
            return list(entries.values())
        rank = len(next(iter(entries)))
        if len(name.subscripts) != rank:
            has = (
                f"takes {counted(rank, 'subscript')}" if rank else "is no array: to multiply, use *"
            )
            raise ModelError.about(f"{name.text} {has}.", name.span)
        binding = scope.definition.binding
        wanted = [None if is_star(s) else self.indices.value(s, binding) for s in name.subscripts]
        if None in wanted:
            found = self._slices(name.key, tuple(i is None for i in wanted)).get(tuple(wanted), [])
            self.system.grow(len(found), name.span)
        else:
            element = tuple(index or 0 for index in wanted)
            found = [entries[element]] if element in entries else []
        if not found:
            shown = ",".join("*" if index is None else str(index) for index in wanted)
            raise ModelError.about(f"{name.text}({shown}) is not defined.", name.span)
        return found

    def _slices(self, key: str, stars: tuple[bool, ...]) -> Slices:
        """An array's entries, grouped by the indices that are not starred."""
        if (key, stars) not in self.sliced:
            slices = self.sliced[key, stars] = {}
            for element, entry in self.declared.entries[key].items():
                fixed = tuple(None if star else i for i, star in zip(element, stars, strict=True))
                slices.setdefault(fixed, []).append(entry)
        return self.sliced[key, stars]

    def _read(self, name: Name, variable: Variable, scope: Scope, checked: bool) -> Node:
        if checked and not scope.definition.equation.generated and PRIVATE not in name.text:
            fault = reading_fault(name, variable.kind, scope.kind)
            if fault and not (scope.flowing and name.suffix == "JK"):
                self.system.problems.warn(fault, name.span)
        if scope.kind == "level":
            return self.shifted.get(variable, variable)
        if variable.kind == "rate" and name.suffix == "JK" and not scope.flowing:
            if variable not in self.lags:
                self.lags[variable] = lagged(variable)
            return self.lags[variable]
        return variable

    def _unused(self, like: Name) -> list[str]:
        return [name.text for name in self._unused_names if bool(name.suffix) == bool(like.suffix)]

    @cached_property
    def _unused_names(self) -> list[Name]:
        return [equation.target for equation in unused(self.listing)]

    def _spellings(self) -> list[str]:
        arrays = self.system.arrays.values()
        return [array[0].base for array in arrays if PRIVATE not in array[0].base]
