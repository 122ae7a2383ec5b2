"""The table of Vensim's builtins, and the kinds of argument that they take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from dynopt.ir.graph import Node, Variable
from dynopt.lowering.builtins import Library, Site
from dynopt.lowering.curves import Curve

FUNCTIONS = Library()

Table = Annotated[Curve, "curve"]  # a lookup or a data variable
Summed = Annotated[list[Node], "summed"]  # its value at each combination of the ! subscripts
Along = Annotated[list[Node], "along"]  # an array along its last subscript
Grid = Annotated[list[list[Node]], "grid"]  # an array along its last two subscripts
Stored = Annotated[tuple[list[Node], int], "stored"]  # a whole array, and one element's place in it
Range = Annotated[int, "range"]  # the size of a subscript range
Output = Annotated[Variable, "out"]  # written after a colon

T = TypeVar("T")


@dataclass(frozen=True)
class VensimSite(Site):
    places: tuple[int, ...]  # of the element being defined, in each range of the left side
    shared: dict[object, Any]
    later: Callable[[Node, Callable[[float], Node]], Node]  # builds once a start value is known

    def place(self, size: int, axis: int = -1) -> int:
        if len(self.places) < -axis or self.places[axis] >= size:
            name = self.call.function.text
            raise self.refuse(
                f"The left side's last subscripts must match those that {name} works on."
            )
        return self.places[axis]

    def once(self, build: Callable[[], T], axes: int = 1) -> T:
        """For a function that gives a whole row or matrix: one result serves all its elements."""
        key = (self.call, self.owner.labels[:-axes])
        if key not in self.shared:
            self.shared[key] = build()
        return self.shared[key]

    def require(self, holds: Node, message: str) -> None:
        self.check("error", ~holds, lambda time: f"At time {time:g}: {message}")
