"""The operations that every model is lowered to, and what each one means.

They follow IEEE arithmetic and never raise: a branch that is not taken may well divide by zero.
NaN always spreads, also through comparisons, so that it cannot turn into a plausible number.
"""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, nan
from typing import Any

from dynopt.ir.routines import ROUTINES

# The finaliser of SplitMix64 (Steele, Lea and Flood 2014): shift, then multiplier.
MIX = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
GOLDEN = 0x9E3779B97F4A7C15
_BITS = (1 << 64) - 1


@dataclass(frozen=True)
class Primitive:
    compute: Callable[..., Any]
    spreads: tuple[int, ...] = ()  # arguments whose overflow always shows in the result
    # Arguments whose last bit can make the result jump, or make it infinite or undefined.
    decides: tuple[int, ...] = ()


def _divide(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(inf, b)


def _power(a: float, b: float) -> float:
    if a != a or b != b:
        return nan
    try:
        return math.pow(a, b)
    except (OverflowError, ValueError):
        if a < 0 and b % 1:
            return nan
        return math.copysign(inf, a) if b % 2 == 1 else inf


def _total(function: Callable[[float], float], odd: bool = False) -> Callable[[float], float]:
    def compute(x: float) -> float:
        try:
            return function(x)
        except OverflowError:
            return math.copysign(inf, x) if odd else inf
        except ValueError:
            return nan

    return compute


def _log(x: float) -> float:
    return math.log(x) if x > 0 else -inf if x == 0 else nan


def _log_gamma(x: float) -> float:
    return inf if x <= 0 and x % 1 == 0 else _total(math.lgamma)(x)


def _pick(row: Sequence[float], index: float) -> float:
    return row[int(index)] if 0 <= index < len(row) else nan


def _lookup(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Straight lines between the points; the end values outside them."""
    i = bisect_right(xs, x) - 1
    if x != x:
        return nan
    if i < 0 or i == len(xs) - 1:
        return ys[max(i, 0)]
    return ys[i] + (x - xs[i]) * ((ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]))


def _random(*keys: float) -> float:
    """Uniform on (0, 1): a hash of seed, stream and step, so no back end keeps a generator."""
    z = 0
    for key in keys:
        z = (z + GOLDEN + (int(key) if abs(key) < 2.0**62 else 0)) & _BITS
        for shift, multiplier in MIX:
            z = ((z ^ (z >> shift)) * multiplier) & _BITS
    return ((z >> 12) + 0.5) * 2.0**-52


def _recall(history: Sequence[float], age: float) -> float:
    return history[-int(age)] if 1 <= age <= len(history) else nan


def _arrivals(values: Sequence[float], delays: Sequence[float], longest: float) -> list[float]:
    """The past values whose delay, in steps, ends now; the newest first."""
    ages = range(1, len(values) + 1 if not longest < len(values) else int(longest) + 1)
    return [values[-age] for age in ages if delays[-age] == age]


def _routine(routine: Callable[[list[float], int], float]) -> Primitive:
    return Primitive(lambda row: float(routine(list(row), len(row))), decides=(0,))


_BOTH, _FIRST = (0, 1), (0,)

PRIMITIVES: dict[str, Primitive] = {
    "add": Primitive(operator.add, _BOTH),
    "sub": Primitive(operator.sub, _BOTH),
    "mul": Primitive(operator.mul, _BOTH),
    "div": Primitive(_divide, _FIRST, decides=(1,)),
    "pow": Primitive(_power, decides=_BOTH),
    "neg": Primitive(operator.neg, _FIRST),
    "abs": Primitive(abs, _FIRST),
    "min": Primitive(lambda a, b: a if a < b or a != a else b),
    "max": Primitive(lambda a, b: a if a > b or a != a else b),
    "floor": Primitive(lambda x: x // 1 if x - x == 0 else x, _FIRST, decides=_FIRST),
    "sqrt": Primitive(_total(math.sqrt), _FIRST, decides=_FIRST),
    "exp": Primitive(_total(math.exp)),
    "log": Primitive(_log, _FIRST, decides=_FIRST),
    "lgamma": Primitive(_log_gamma, decides=_FIRST),
    "sinh": Primitive(_total(math.sinh, odd=True)),
    **{
        name: Primitive(_total(getattr(math, name)))
        for name in ("sin", "cos", "tan", "atan", "cosh", "tanh")
    },
    "asin": Primitive(_total(math.asin), decides=_FIRST),
    "acos": Primitive(_total(math.acos), decides=_FIRST),
    # True is 1 and false is 0.
    "lt": Primitive(lambda a, b: 1.0 if a < b else 0.0 if a >= b else nan, decides=_BOTH),
    "le": Primitive(lambda a, b: 1.0 if a <= b else 0.0 if a > b else nan, decides=_BOTH),
    "eq": Primitive(lambda a, b: nan if a != a or b != b else float(a == b), decides=_BOTH),
    "select": Primitive(lambda c, a, b: (a if c == c else nan) if c else b, decides=_FIRST),
    # A row is a list of values, for tables and for choosing by index.
    "row": Primitive(lambda *items: items),
    "pick": Primitive(_pick, decides=(1,)),
    "lookup": Primitive(_lookup),
    "place": Primitive(
        lambda x, xs: max(bisect_right(xs, x) - 1.0, 0.0) if x == x else nan, decides=_BOTH
    ),
    "random": Primitive(_random, decides=(0, 1, 2)),
    "recall": Primitive(_recall, decides=(1,)),
    # The value in a given step, which may be the current one.
    "recorded": Primitive(
        lambda past, step, now: now if step == len(past) else _pick(past, step), decides=(1,)
    ),
    "arrived_sum": Primitive(lambda *args: sum(_arrivals(*args), 0.0), decides=(1, 2)),
    "arrived_max": Primitive(lambda *args: max([0.0, *_arrivals(*args)]), decides=(0, 1, 2)),
    **{name: _routine(routine) for name, routine in ROUTINES.items()},
    # Passes an alarm on, and raises it (to NaN) if x is not finite.
    "alarm": Primitive(lambda x, alarm: x * 0.0 + alarm),
}
