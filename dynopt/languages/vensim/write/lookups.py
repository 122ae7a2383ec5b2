"""A lookup's points, written as its definition."""

from collections.abc import Iterable, Sequence

from dynopt.datafiles.numbers import exact
from dynopt.ir.graph import Variable, element_name, setting_of
from dynopt.ir.system import System


def lookups_of(points: Iterable[Variable]) -> dict[str, list[Variable]]:
    """By the name of the lookup that each is a point of."""
    lookups: dict[str, list[Variable]] = {}
    for point in points:
        name = element_name(point.base, point.labels[:-1])
        lookups.setdefault(name, []).append(point)
    return lookups


def lookup_text(name: str, points: list[Variable], system: System, values: Sequence[float]) -> str:
    settings = map(setting_of, points)
    pairs = (f"({exact(system.abscissas[s])},{exact(values[s])})" for s in settings)
    return f"{name}({','.join(pairs)})"
