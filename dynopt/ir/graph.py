"""A model as a graph of primitives, before it is sorted. Arithmetic on nodes builds more nodes."""

from collections.abc import Iterable
from functools import reduce
from typing import Any

from dynopt.diagnostics.source import Span
from dynopt.ir.primitives import PRIMITIVES

# When a node is read: at the start, in a step, or (1 to 3) in a Runge-Kutta stage of that step.
START, STEP = -1, 0


class Node:
    __slots__ = ("args", "data", "op")

    def __init__(self, op: str, *args: "Value", data: Any = None) -> None:
        self.op = op
        self.args = tuple([a if isinstance(a, Node) else literal(a) for a in args])
        self.data = data

    def __add__(self, other: "Value") -> "Node":
        return Node("add", self, other)

    def __radd__(self, other: float) -> "Node":
        return Node("add", other, self)

    def __sub__(self, other: "Value") -> "Node":
        return Node("sub", self, other)

    def __rsub__(self, other: float) -> "Node":
        return Node("sub", other, self)

    def __mul__(self, other: "Value") -> "Node":
        return Node("mul", self, other)

    def __rmul__(self, other: float) -> "Node":
        return Node("mul", other, self)

    def __truediv__(self, other: "Value") -> "Node":
        return Node("div", self, other)

    def __rtruediv__(self, other: float) -> "Node":
        return Node("div", other, self)

    def __neg__(self) -> "Node":
        return Node("neg", self)

    def __abs__(self) -> "Node":
        return Node("abs", self)

    def __lt__(self, other: "Value") -> "Node":
        return Node("lt", self, other)

    def __le__(self, other: "Value") -> "Node":
        return Node("le", self, other)

    def __gt__(self, other: "Value") -> "Node":
        return Node("lt", other, self)

    def __ge__(self, other: "Value") -> "Node":
        return Node("le", other, self)

    def __and__(self, other: "Node") -> "Node":
        return select(self, other, 0)

    def __or__(self, other: "Node") -> "Node":
        return select(self, 1, other)

    def __invert__(self) -> "Node":
        return equal(self, 0)


Value = Node | float


def literal(value: float) -> Node:
    return Node("literal", data=float(value))


UNDEFINED = literal(float("nan"))


class Variable(Node):
    """A named quantity, or one element of an array."""

    __slots__ = ("base", "kind", "labels", "listed", "private", "setting", "span", "start", "value")

    def __init__(
        self, base: str, kind: str, span: Span | None, labels: tuple[str, ...] = ()
    ) -> None:
        super().__init__("variable")
        self.base = base
        self.labels = labels
        self.kind = kind
        self.span = span
        self.value: Node = UNDEFINED
        self.start: Node | None = None  # stands in for the value while start values are computed
        self.setting: int | None = None  # the input that --set and VARY change
        self.listed = True  # in a run's results
        self.private = False  # to one call of a macro

    @property
    def name(self) -> str:
        return f"{self.base}[{','.join(self.labels)}]" if self.labels else self.base


def setting_of(variable: Variable) -> int:
    assert variable.setting is not None
    return variable.setting


class State(Node):
    """A value carried from one step to the next. An integral also knows its rate."""

    __slots__ = ("next", "owner", "rate", "start")

    def __init__(self, start: Value, owner: Variable | None = None) -> None:
        super().__init__("state")
        self.start = start if isinstance(start, Node) else literal(start)
        self.next: Node = self
        self.rate: Node | None = None
        self.owner = owner


def history(value: Node) -> State:
    """Every earlier value of a node, for `recall`."""
    state = State(0)
    state.op, state.next = "history", value
    return state


ENDING = Node("ending")  # true in the last step, wherever a study ends the run


def during(phase: int, node: Node) -> Node:
    return Node("during", node, data=phase)


def initial(node: Node) -> Node:
    """The start value, for the whole run."""
    return during(START, node)


def held(node: Node) -> Node:
    """The value at the beginning of the step, also in its Runge-Kutta stages."""
    return during(STEP, node)


def starting_as(start: Node, node: Node) -> Node:
    return Node("starting", start, node)


def select(condition: Node, then: Value, otherwise: Value) -> Node:
    return Node("select", condition, then, otherwise)


def equal(a: Value, b: Value) -> Node:
    return Node("eq", a, b)


def minimum(a: Value, b: Value) -> Node:
    return Node("min", a, b)


def maximum(a: Value, b: Value) -> Node:
    return Node("max", a, b)


def floor(x: Node) -> Node:
    return Node("floor", x)


def nearest(x: Node) -> Node:
    return floor(x + 0.5)


def exp(x: Value) -> Node:
    return Node("exp", x)


def log(x: Value) -> Node:
    return Node("log", x)


def sqrt(x: Value) -> Node:
    return Node("sqrt", x)


def row(items: Iterable[Value]) -> Node:
    return Node("row", *items)


def pick(items: Iterable[Value], index: Value) -> Node:
    """The item at `index`, counted from 0; NaN if there is none."""
    return Node("pick", row(items), index)


def fold(op: str, items: Iterable[Node], empty: float) -> Node:
    nodes = list(items)
    return reduce(lambda a, b: Node(op, a, b), nodes) if nodes else literal(empty)


def total(items: Iterable[Node]) -> Node:
    return fold("add", items, 0)


def known_value(node: Node) -> float | None:
    """The value of a node that is made of literals alone."""
    if node.op == "literal":
        return node.data
    values = [known_value(arg) for arg in node.args] if node.op in PRIMITIVES else [None]
    return None if None in values else PRIMITIVES[node.op].compute(*values)
