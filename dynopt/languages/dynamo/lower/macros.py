"""Replaces each macro call by a private copy of the macro's equations."""

from dataclasses import replace
from itertools import islice

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, Problems, hold_to
from dynopt.lowering.frames import hold_call
from dynopt.syntax.tree import (
    Call,
    Equation,
    Expression,
    Listing,
    Macro,
    Name,
    Unreadable,
    as_name,
    map_parts,
    walk,
)

PRIVATE = "\N{MIDDLE DOT}"  # joins a call's number to a local name; no card can spell it


def expand_macros(listing: Listing, problems: Problems) -> list[Equation]:
    if not listing.macros:
        return listing.equations
    expander = _Expander(listing, problems)
    for equation in listing.equations:
        expander.expand(equation, depth=0)
    return expander.equations


class _Expander:
    def __init__(self, listing: Listing, problems: Problems) -> None:
        self.macros = {macro.name.key: macro for macro in listing.macros}
        self.indices = {index.name.key for index in listing.ranges}
        self.problems = problems
        self.equations: list[Equation] = []
        self.calls = 0
        self.size = 0

    def expand(self, equation: Equation, depth: int) -> None:
        place = len(self.equations)
        self.equations.append(equation)
        try:
            if depth:
                self.size += len(list(islice(walk(equation.value), limits.MACRO_TERMS + 1)))
                hold_to(limits.MACRO_TERMS, self.size, "terms made by macros", equation.span)
            value = self._without_calls(equation.value, equation, depth)
        except ModelError as error:
            if depth:
                raise
            self.problems.record(error)
            del self.equations[place + 1 :]
            value = Unreadable(equation.span)
        self.equations[place] = replace(equation, value=value)

    def _without_calls(self, expression: Expression, caller: Equation, depth: int) -> Expression:
        expression = map_parts(expression, lambda part: self._without_calls(part, caller, depth))
        if isinstance(expression, Call) and expression.function.key in self.macros:
            return self._copy(self.macros[expression.function.key], expression, caller, depth)
        return expression

    def _copy(self, macro: Macro, call: Call, caller: Equation, depth: int) -> Name:
        name = macro.name.text
        defined = {equation.target.key for equation in macro.equations}
        hold_call(macro, call, depth, past=ModelError)
        if macro.name.key not in defined:
            raise ModelError.about(f"This macro has no equation for {name}.", macro.name.span)

        self.calls += 1
        prefix = f"{name}{self.calls}{PRIVATE}"
        arguments = {p.key: a for p, a in zip(macro.parameters, call.arguments, strict=True)}
        # An arrayed caller needs a copy for each of its elements.
        indices = tuple(
            part
            for subscript in caller.target.subscripts
            for part in walk(subscript)
            if isinstance(part, Name) and part.key in self.indices
        )

        def localised(part: Expression) -> Expression:
            part = map_parts(part, localised)
            head = part.function if isinstance(part, Call) else part
            if not isinstance(part, Name | Call) or not isinstance(head, Name):
                return part
            used = as_name(part)
            if head.key in arguments:
                return _substituted(used, arguments[head.key])
            if head.key in defined and not (isinstance(part, Call) and head.key in self.macros):
                return replace(used, text=prefix + used.text, subscripts=used.subscripts + indices)
            return part

        for equation in macro.equations:
            target = localised(equation.target)
            if not isinstance(target, Name | Call):
                message = f"{name} defines this argument, so it must be a name."
                raise ModelError.about(message, target.span)
            value = localised(equation.value)
            copy = replace(equation, target=as_name(target), value=value, generated=True)
            self.expand(copy, depth + 1)
        suffix = "" if caller.kind == "start" else "J" if caller.kind == "level" else "K"
        return Name(prefix + name, call.span, indices, suffix)


def _substituted(parameter: Name, argument: Expression) -> Expression:
    if isinstance(argument, Name):
        subscripts = parameter.subscripts or argument.subscripts
        return replace(argument, subscripts=subscripts, suffix=argument.suffix or parameter.suffix)
    return argument
