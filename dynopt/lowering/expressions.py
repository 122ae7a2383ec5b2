"""Lowers the right side of an equation. A language says what its names and its calls mean."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, TypeVar

from dynopt.diagnostics.problems import ModelError
from dynopt.ir.graph import UNDEFINED, Node, literal
from dynopt.ir.system import System
from dynopt.lowering.builtins import Library
from dynopt.lowering.operators import operate
from dynopt.lowering.streams import Streams
from dynopt.syntax.tree import Call, Expression, Name, Number, Operation, Unreadable

S = TypeVar("S")  # the language's record of where an expression stands


class Walker(ABC, Generic[S]):
    def __init__(self, system: System, functions: Library) -> None:
        self.system, self.functions, self.streams = system, functions, Streams()

    def lower(self, expression: Expression, scope: S) -> Node:
        """Mistakes are recorded, not raised, so that the rest of the equation is checked too."""
        try:
            match expression:
                case Name():
                    return self.name(expression, scope)
                case Operation():
                    operands = [self.lower(operand, scope) for operand in expression.operands]
                    return operate(expression.operator, operands)
                case Number():
                    return literal(expression.value)
                case Call():
                    return self.call(expression, scope)
                case Unreadable():
                    return UNDEFINED
            raise ModelError.about("A single value is needed here.", expression.span)
        except ModelError as error:
            self.system.problems.record(error)
            return UNDEFINED

    @abstractmethod
    def name(self, name: Name, scope: S) -> Node: ...

    @abstractmethod
    def call(self, call: Call, scope: S) -> Node: ...

    def function_names(self) -> Iterable[str]:
        return (spelling for record in self.functions.values() for spelling in record.names)
