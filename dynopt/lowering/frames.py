"""A frame holds the names that an equation sees: the model's, or those of one call of a macro."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, PastLimit, counted
from dynopt.ir.graph import Node
from dynopt.lowering.namespace import Namespace
from dynopt.syntax.tree import Call, Expression, Macro

N = TypeVar("N", bound=Namespace[Any])


@dataclass(frozen=True, eq=False)
class Frame(Generic[N]):
    declared: N
    # What each parameter stands for, with the caller's scope; and its value, once it is needed.
    arguments: dict[str, tuple[Expression, Any]] = field(default_factory=dict)
    values: dict[str, Node] = field(default_factory=dict)
    depth: int = 0

    def calling(self, macro: Macro, call: Call, scope: Any, declared: N) -> "Frame[N]":
        pairs = zip(macro.parameters, call.arguments, strict=True)
        return Frame(
            declared, {name.key: (given, scope) for name, given in pairs}, {}, self.depth + 1
        )


def hold_call(macro: Macro, call: Call, depth: int, past: type[ModelError] = PastLimit) -> None:
    """`depth` counts the calls that this one stands in."""
    name = macro.name.text
    if (len(call.arguments), len(call.outputs)) != (len(macro.parameters), len(macro.outputs)):
        takes = counted(len(macro.parameters), "argument")
        takes += f" and {counted(len(macro.outputs), 'output')}" if macro.outputs else ""
        given = "" if macro.outputs or call.outputs else f", not {len(call.arguments)}"
        raise ModelError.about(f"{name} takes {takes}{given}.", call.span)
    if depth >= limits.MACRO_DEPTH:
        message = f"Macros nest past the limit of {limits.MACRO_DEPTH}. Does {name} call itself?"
        raise past.about(message, call.span)
