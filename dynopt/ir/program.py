"""The sorted form of a model: a list of instructions, each writing its own slot.

Instructions that no state reaches are the start program; the rest are the step program.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from dynopt import limits
from dynopt.ir.graph import Variable
from dynopt.ir.primitives import PRIMITIVES


class Instruction(NamedTuple):
    """A primitive, or a leaf: "literal", "input", "state" or "history"."""

    op: str
    args: tuple[int, ...] = ()
    data: Any = None


class Carry(NamedTuple):
    """A state's slot, and the slots that it takes its first and its next value from."""

    slot: int
    start: int
    next: int


@dataclass(frozen=True, eq=False)
class Program:
    code: Sequence[Instruction]
    states: Sequence[Carry]
    outputs: Sequence[int]
    stop: int  # true in the last step
    watched: dict[int, Variable]  # a run fails when one of these is not finite
    most_steps: int = limits.OPEN_ENDED_STEPS  # or when it has not ended after so many

    @cached_property
    def moving(self) -> set[int]:
        """The slots that change with time."""
        moving: set[int] = set()
        for slot, (op, args, _) in enumerate(self.code):
            if op in ("state", "history", "series") or not moving.isdisjoint(args):
                moving.add(slot)
        return moving

    def downstream(self, slots: Iterable[int]) -> set[int]:
        """These slots and all that they can affect, in this step or a later one."""
        users: dict[int, list[int]] = defaultdict(list)
        for slot, instruction in enumerate(self.code):
            for arg in instruction.args:
                users[arg].append(slot)
        for state in self.states:
            users[state.start].append(state.slot)
            users[state.next].append(state.slot)
        return reach(slots, users.__getitem__)

    def reached_by(self, settings: Iterable[int]) -> set[int]:
        """The slots that these inputs can affect."""
        inputs = set(settings)
        return self.downstream(
            slot for slot, (op, _, data) in enumerate(self.code) if op == "input" and data in inputs
        )

    def inputs_of(self, slots: Iterable[int]) -> set[int]:
        """The settings of the inputs that can affect these slots."""
        sources = (self.code[slot] for slot in self.upstream(slots))
        return {data for op, _, data in sources if op == "input"}

    def upstream(self, slots: Iterable[int]) -> set[int]:
        """These slots and all that can affect them."""
        carried = {state.slot: (state.start, state.next) for state in self.states}
        return reach(slots, lambda slot: carried.get(slot) or self.code[slot].args)

    def pruned(self, order: Callable[[int], int] | None = None) -> "Program":
        """Without what is neither needed nor watched. `order` keeps slots after their sources."""
        kept = sorted(sorted(self.upstream([*self.outputs, self.stop, *self.watched])), key=order)
        new = {slot: index for index, slot in enumerate(kept)}
        code = (self.code[slot] for slot in kept)
        return Program(
            [Instruction(op, tuple([new[a] for a in args]), data) for op, args, data in code],
            [Carry(*(new[slot] for slot in state)) for state in self.states if state.slot in new],
            [new[slot] for slot in self.outputs],
            new[self.stop],
            {new[slot]: variable for slot, variable in self.watched.items()},
            self.most_steps,
        )


def start_values(
    program: Program,
    values: Sequence[float],
    computes: Mapping[str, Callable[..., Any]] | None = None,
) -> list[Any]:
    """The value of every slot that does not change with time; None for the rest."""
    slots: list[Any] = []
    moving = program.moving
    for slot, (op, args, data) in enumerate(program.code):
        if slot in moving:
            slots.append(None)
        elif op == "literal":
            slots.append(data)
        elif op == "input":
            slots.append(float(values[data]))
        else:
            compute = computes[op] if computes else PRIMITIVES[op].compute
            slots.append(compute(*[slots[arg] for arg in args]))
    return slots


T = TypeVar("T")


def reach(slots: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> set[T]:
    seen = set(slots)
    pending = list(seen)
    while pending:
        for other in neighbours(pending.pop()):
            if other not in seen:
                seen.add(other)
                pending.append(other)
    return seen


class Tape:
    """Collects instructions, sharing equal ones and folding those on literals."""

    def __init__(self, code: Iterable[Instruction] = ()) -> None:
        self.code = list(code)
        self._slots = {instruction: slot for slot, instruction in enumerate(self.code)}

    def literal(self, value: float) -> int:
        return self.append(Instruction("literal", (), float(value)))

    def state(self, op: str = "state") -> int:
        self.code.append(Instruction(op))
        return len(self.code) - 1

    def add(self, op: str, *args: int, data: Any = None) -> int:
        if op in PRIMITIVES and op != "row":
            code = self.code
            known = [code[a].data if code[a].op == "literal" else None for a in args]
            if None not in known:
                return self.literal(PRIMITIVES[op].compute(*known))
            if op == "select" and known[0] in (0, 1):
                return args[1] if known[0] else args[2]
            if op == "pick" and code[args[0]].op == "row" and known[1] is not None:
                items = code[args[0]].args
                return items[int(known[1])] if 0 <= known[1] < len(items) else self.literal(_NAN)
            if op in _IDENTITY and known[1] == _IDENTITY[op]:
                return args[0]
            if op in ("add", "mul") and known[0] == _IDENTITY[op]:
                return args[1]
        return self.append(Instruction(op, args, data))

    def append(self, instruction: Instruction) -> int:
        slot = self._slots.setdefault(instruction, len(self.code))
        if slot == len(self.code):
            self.code.append(instruction)
        return slot


_IDENTITY = {"add": 0, "sub": 0, "mul": 1, "div": 1, "pow": 1}
_NAN = float("nan")
