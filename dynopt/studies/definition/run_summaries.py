"""Expressions on study cards. Each summary of a run becomes a state, so a trial stores nothing."""

from collections.abc import Sequence

from dynopt.diagnostics.problems import AlreadyReported, ModelError
from dynopt.diagnostics.spelling import did_you_mean
from dynopt.ir.graph import (
    ENDING,
    UNDEFINED,
    Node,
    State,
    Variable,
    literal,
    maximum,
    minimum,
    select,
)
from dynopt.ir.system import System
from dynopt.lowering.builtins import Library, Site, add_arithmetic
from dynopt.lowering.operators import operate
from dynopt.syntax.card_text.read import read_typed, read_typed_name
from dynopt.syntax.tree import Call, Expression, Name, Number, Operation, as_name, parts

SUMMARIES = Library()
add_arithmetic(SUMMARIES)
SUMMARIES.add_primitive("LN", "LOGN", op="log", units="1 -> 1", help="The natural logarithm.")

_OVER_THE_RUN = ("total", "mean", "highest", "lowest", "at")
_OTHERWISE = " Compute it in a variable of the model, and name that here."
_GUESSES = {
    word: f" {advice}"
    for words, advice in {
        "sum,integ,integral,integrate,cumulative,cum,area": "TOTAL(x) adds x up over the run.",
        "average,avg,ave,aver": "MEAN(x) is the average of x over the run.",
        "max,maximum,peak,largest,vmax": "HIGHEST(x) is the largest value of x in the run.",
        "min,minimum,smallest,least,vmin": "LOWEST(x) is the smallest value of x in the run.",
        "final,last,end": "A bare name is the variable's final value.",
        "initial,first,start,value": "AT(x,time) is the value of x at that time.",
        "log,log10": "LN(x) is the natural logarithm.",
        "pow,power,square,sqr": "A power is written x**2.",
    }.items()
    for word in words.split(",")
}


@SUMMARIES.add("TOTAL", units="a -> a*t")
def total(site: Site, x: Node) -> Node:
    """The integral of x over the run, as a level would add it up."""
    return site.clock.integrate(State(0), x)


@SUMMARIES.add("MEAN", units="a -> a")
def mean(site: Site, x: Node) -> Node:
    """TOTAL(x) divided by the length of the run."""
    clock = site.clock
    return select(clock.first, x, total(site, x) / (clock.time - clock.start))


def step_sum(x: Node) -> Node:
    """x added up over every step, the first and the last included."""
    so_far = State(0)
    so_far.next = so_far + x
    return so_far.next


@SUMMARIES.add("HIGHEST", units="a -> a")
def highest(site: Site, x: Node) -> Node:
    """The largest value of x in any step."""
    record = State(-1.7e308)
    record.next = maximum(record, x)
    return record.next


@SUMMARIES.add("LOWEST", units="a -> a")
def lowest(site: Site, x: Node) -> Node:
    """The smallest value of x in any step."""
    record = State(1.7e308)
    record.next = minimum(record, x)
    return record.next


@SUMMARIES.add("AT", units="a t -> a")
def at(site: Site, x: Node, time: Node) -> Node:
    """x at that time; on a straight line between two steps if the time lies between them."""
    clock = site.clock
    slack = clock.dt * 1e-6

    def describe(now: float, time: float) -> str:
        end = "ends" if time > now else "starts"
        return f"Time {time:g} lies outside the run, which {end} at {now:g}."

    outside = (time < clock.start - slack) | (ENDING & (time > clock.time + slack))
    site.check("error", outside, describe, time)
    weight = select(abs(clock.time - time) <= slack, 1, 1 - abs(clock.time - time) / clock.dt)
    kept = State(0)
    kept.next = kept + select(weight > 1e-6, weight * x, 0)
    return select(outside, UNDEFINED, kept.next)


def summary(expression: Expression, system: System) -> Node:
    """A node whose value in the last step is the expression's value for the run."""
    match expression:
        case Number():
            return literal(expression.value)
        case Operation():
            return operate(expression.operator, [summary(o, system) for o in expression.operands])
        case Call(function) if _is_function(function, system):
            builtin = SUMMARIES[function.key]
            if function.key in ("min", "max") and len(expression.arguments) == 1:
                message = f"{function.text} compares two values.{_GUESSES[function.key]}"
                raise ModelError.about(message, function.span)
            builtin.parameters_for(expression)
            site = Site(system, expression, owner=Variable(function.text, "auxiliary", None))
            return builtin.lower(site, *(summary(a, system) for a in expression.arguments))
        case Call(function) if function.key not in system.arrays:
            known = [key.upper() for key in SUMMARIES]
            advice = _GUESSES.get(function.key) or did_you_mean(function.text, known) or _OTHERWISE
            message = f"{function.text} is not a function that a card can use.{advice}"
            raise ModelError.about(message, function.span)
        case Name() | Call():
            return system.find_one(as_name(expression))
    raise AlreadyReported


def read_at_the_end(expression: Expression, system: System) -> list[Node]:
    """The variables that stand outside any summary of the run, and so for their final values."""
    if isinstance(expression, Name | Call) and not _is_call(expression, system):
        return [system.find_one(as_name(expression))]
    if sums_up(expression, system):
        return []
    return [node for part in parts(expression) for node in read_at_the_end(part, system)]


def sums_up(expression: Expression, system: System) -> bool:
    return (
        isinstance(expression, Call)
        and expression.function.key in _OVER_THE_RUN
        and _is_call(expression, system)
    )


def _is_call(expression: Name | Call, system: System) -> bool:
    return isinstance(expression, Call) and _is_function(expression.function, system)


def typed_summaries(text: str, system: System) -> Sequence[Node]:
    """As `summary`, but the name of an array gives all its elements."""
    if (name := read_typed_name(text)).key in system.arrays and not _is_function(name, system):
        return system.find(name)
    return [summary(read_typed(text), system)]


def _is_function(name: Name, system: System) -> bool:
    array = system.arrays.get(name.key)
    return name.key in SUMMARIES and not (array and array[0].labels)
