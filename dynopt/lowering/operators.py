"""The operators of the syntax tree, as nodes."""

import operator
from collections.abc import Callable

from dynopt.ir.graph import Node, equal


def _power(base: Node, exponent: Node) -> Node:
    if exponent.op == "literal" and exponent.data == 2:
        return base * base
    return Node("pow", base, exponent)


_UNARY: dict[str, Callable[[Node], Node]] = {"-": operator.neg, ":not:": operator.invert}
_BINARY: dict[str, Callable[[Node, Node], Node]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": equal,
    "<>": lambda a, b: ~equal(a, b),
    ":and:": lambda a, b: a & _truth(b),
    ":or:": lambda a, b: a | _truth(b),
}


def _truth(node: Node) -> Node:
    return node if node.op in ("lt", "le", "eq") else ~~node


def operate(symbol: str, operands: list[Node]) -> Node:
    return _UNARY[symbol](*operands) if len(operands) == 1 else _BINARY[symbol](*operands)
