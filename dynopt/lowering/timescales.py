"""What a model's equations say about its time step."""

from collections.abc import Callable, Iterator
from functools import partial

from dynopt.ir.graph import (
    START,
    Node,
    State,
    Variable,
    fold,
    initial,
    is_timeless,
    literal,
    overall,
    total,
)
from dynopt.ir.system import Check, System
from dynopt.syntax.tree import Call, Listing, Name, walk

_STEPS = ("dt", "time step")
_OUTPUT_PERIODS = ("saveper", "savper", "prtper", "pltper")
_MOST_FOLLOWED = 100  # nodes, on the way from a level's rate back to the level


def is_stepwise(listing: Listing, system: System, counts_steps: Callable[[str], bool]) -> bool:
    """Is the time step part of the model's logic, and not only of its integration?"""
    levels = (v.value for v in system.variables if v.kind == "level")
    if any(isinstance(level, State) and level.rate is None for level in levels):
        return True
    in_macros = [equation for macro in listing.macros for equation in macro.equations]
    for equation in (*listing.equations, *listing.alternatives, *in_macros):
        parts = list(walk(equation.value))
        steps = [p for p in parts if isinstance(p, Name) and p.key.rstrip("$") in _STEPS]
        called = {part.function.key for part in parts if isinstance(part, Call)}
        if any(map(counts_steps, called)):
            return True
        usual = 1 if equation.kind == "level" else 0
        if len(steps) > usual and equation.target.key not in _OUTPUT_PERIODS:
            return True
    return False


def time_constants(system: System) -> list[Node]:
    """The start value of each delay's time, and of each time that a level is divided by on the way
    to its own rate."""
    found = list(system.delay_times)
    for level in system.variables:
        if isinstance(level.value, State) and level.value.rate is not None:
            for part in _terms(level.value.rate, ("add", "sub", "neg", "mul", "min", "max")):
                if part.op == "div" and level in _terms(part.args[0], ("add", "sub", "neg")):
                    divisor = part.args[1]
                    if isinstance(divisor, Variable) and divisor.kind == "constant":
                        found.append(divisor)
    return [initial(node) for node in dict.fromkeys(found)]


def _terms(root: Node, through: tuple[str, ...]) -> Iterator[Node]:
    pending, seen = [root], {root}
    while pending and len(seen) < 200:
        yield (node := pending.pop())
        parts = (
            (node.value,) if isinstance(node, Variable) else node.args if node.op in through else ()
        )
        pending += [part for part in parts if part not in seen]
        seen.update(parts)


def advise_on_levels(system: System) -> None:
    """Warn of a level that drains, or closes its gap, in less than a step."""
    slopes, dt = _Slopes(), system.clock.dt
    # Euler's method overshoots past 1. Runge-Kutta does not, but is unstable from about 2.
    most = 1.000001 if system.integration == "euler" else 2
    for array in system.arrays.values():
        levels = [variable for variable in array.variables if variable.kind == "level"]
        is_many = any(level.shape for level in levels)
        if found := [slope for slope in map(slopes.of_rate, levels) if slope is not None]:
            speed = -fold("min", (overall("min", s) for s in found) if is_many else found, 0)
            describe = partial(_too_long, levels[0].base)
            check = Check(dt * speed > most, describe, (speed, dt), levels[0].span, "warning")
            system.checks.append(check)


def _too_long(name: str, _: float, speed: float, dt: float) -> str:
    effect = "is unstable" if dt * speed >= 2 else "overshoots"
    return (
        f"The time step, {dt:g}, is too long for {name}: its adjustment time is {1 / speed:.3g}, "
        f"so it {effect}. Use {0.5 / speed:.3g} or less."
    )


class _Slopes:
    """How a level's rate changes with the level, by the paths that only add and scale it."""

    def __init__(self) -> None:
        self._constant: dict[Node, bool] = {}
        self._left = 0

    def of_rate(self, level: Variable) -> Node | None:
        self._left = _MOST_FOLLOWED
        rate = level.value.rate if isinstance(level.value, State) else None
        slope = None if rate is None else self._slope(rate, level)
        # A part of the paths could mislead.
        return slope if self._left > 0 else None

    def _slope(self, node: Node, level: Variable) -> Node | None:
        self._left -= 1
        if node is level:
            return literal(1)
        if self._left <= 0:
            return None
        if isinstance(node, Variable):
            return self._slope(node.value, level)
        match node.op, node.args:
            case "add", (a, b):
                slopes = [
                    s for s in (self._slope(a, level), self._slope(b, level)) if s is not None
                ]
                return total(slopes) if slopes else None
            case "sub", (a, b):
                return self._slope(a + -b, level)
            case "neg", (a,):
                slope = self._slope(a, level)
                return None if slope is None else -slope
            case "mul" | "div", (a, b) if self._is_constant(b):
                slope = self._slope(a, level)
                return None if slope is None else Node(node.op, slope, b)
            case "mul", (a, b) if self._is_constant(a):
                slope = self._slope(b, level)
                return None if slope is None else a * slope
        return None

    def _is_constant(self, node: Node, depth: int = 0) -> bool:
        if node.op in ("literal", "input") or (node.op == "during" and node.data == START):
            return True
        if node not in self._constant:
            self._constant[node] = False  # for a loop, which the linker reports
            parts = (node.value,) if isinstance(node, Variable) else node.args
            self._constant[node] = (
                is_timeless(node)
                and depth < _MOST_FOLLOWED
                and all(self._is_constant(part, depth + 1) for part in parts)
            )
        return self._constant[node]
