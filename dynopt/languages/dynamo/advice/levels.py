"""Finds the commonest slip in a level equation: a rate left outside DT's brackets."""

from collections.abc import Iterator, Set

from dynopt.diagnostics.problems import Problems
from dynopt.syntax.tree import Call, Equation, Expression, Listing, Name, Number, Operation, walk


def warn_of_rates_without_dt(listing: Listing, problems: Problems) -> None:
    steps = [equation.value for equation in listing.equations if equation.target.key == "dt"]
    if all(isinstance(step, Number) and step.value == 1 for step in steps):
        return
    rates = {equation.target.key for equation in listing.equations if equation.kind == "rate"}
    in_macros = [equation for macro in listing.macros for equation in macro.equations]
    equations = [*listing.equations, *listing.alternatives, *in_macros]
    # Such as N SHARE=DT/DELAY.
    scaled = {"dt"} | {
        equation.target.key
        for equation in equations
        if equation.kind != "level" and _is_scaled_by_dt(equation)
    }
    for equation in equations:
        for rate in _bare_rates(equation, rates, scaled) if equation.kind == "level" else ():
            level = equation.target.text
            problems.warn(
                f"{rate.span.text} is not multiplied by DT, so all of it moves {level} in every "
                f"step. The usual form is {level}.K={level}.J+DT*(IN.JK-OUT.JK).",
                equation.extent or equation.span,
            )


def _bare_rates(level: Equation, rates: Set[str], scaled: Set[str]) -> Iterator[Expression]:
    for terms in _sums(level.value):
        if not any(_is_named(term, {level.target.key}) for term in terms):
            continue  # nothing accumulates, as in a running maximum
        bare = [term for term in terms if not _reads(term, scaled)]
        for term in bare:
            for factor in _factors(term):
                if isinstance(factor, Name) and _is_flow(factor, rates):
                    yield factor
            if len(bare) < len(terms) and _is_drain(term, level):
                yield term


def _sums(expression: Expression) -> Iterator[list[Expression]]:
    """The terms of the whole, and of each sum that MAX or MIN limits."""
    if isinstance(expression, Call) and expression.function.key in ("max", "min"):
        for argument in expression.arguments:
            yield from _sums(argument)
    else:
        yield list(_terms(expression))


def _terms(expression: Expression) -> Iterator[Expression]:
    pending = [expression]
    while pending:
        part = pending.pop()
        if isinstance(part, Operation) and part.operator in "+-":
            pending += reversed(part.operands)
        else:
            yield part


def _factors(term: Expression) -> Iterator[Expression]:
    """What the term is proportional to."""
    for part in _terms(term):
        if isinstance(part, Operation) and part.operator in "*/":
            for operand in part.operands if part.operator == "*" else part.operands[:1]:
                yield from _factors(operand)
        else:
            yield part


def _is_flow(name: Name, rates: Set[str]) -> bool:
    """Read with .K, a rate stands for an amount at one moment, and has a warning of its own."""
    return name.suffix == "JK" or (name.key in rates and name.suffix != "K")


def _is_drain(term: Expression, level: Equation) -> bool:
    """An outflow written in place, as in WATER.J/DRAIN."""
    is_quotient = isinstance(term, Operation) and term.operator == "/"
    return is_quotient and any(_is_named(part, {level.target.key}) for part in _factors(term))


def _is_scaled_by_dt(equation: Equation) -> bool:
    if equation.kind == "start":
        return _reads(equation.value, {"dt"})
    return any(_is_named(factor, {"dt"}) for factor in _factors(equation.value))


def _reads(expression: Expression, keys: Set[str]) -> bool:
    return any(_is_named(part, keys) for part in walk(expression))


def _is_named(expression: Expression, keys: Set[str]) -> bool:
    return isinstance(expression, Name) and expression.key in keys
