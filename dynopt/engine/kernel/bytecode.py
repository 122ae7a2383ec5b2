"""A program as numbers, for the tape machine: the kernel that needs no compiling for each model."""

import struct
from collections.abc import Iterable
from dataclasses import replace

from dynopt.engine.kernel.layout import Layout
from dynopt.ir.primitives import PRIMITIVES
from dynopt.ir.program import Program, reach
from dynopt.ir.routines import ROUTINES

# The operands of each operation: v is a vector, r a row and h a history.
_UNARY = ("neg", "abs", "floor", "sqrt", "exp", "log", "lgamma", "sin", "cos", "tan", "asin")
_BINARY = ("add", "sub", "mul", "div", "pow", "min", "max", "lt", "le", "eq", "alarm")
OPERANDS = {
    **dict.fromkeys((*_UNARY, "acos", "atan", "sinh", "cosh", "tanh", "copy"), "v"),
    **dict.fromkeys(_BINARY, "vv"),
    **dict.fromkeys(("select", "random", "fma", "fms", "fnma"), "vvv"),
    **dict.fromkeys(("arrived_sum", "arrived_max"), "hhv"),
    **dict.fromkeys(ROUTINES, "r"),
    "quick_exp": "v",
    "quick_log": "v",
    "quick_pow": "vv",
    "pick": "rv",
    "place": "vr",
    "interpolate": "vrrr",
    "recall": "hv",
    "recorded": "hvv",
}
OPCODES = (*OPERANDS, "literal", "constant", "series", "record", "until", "again", "halt")
FIELDS = 6  # the opcode, the result's place, and four operands
assert PRIMITIVES.keys() - OPERANDS.keys() == {"row", "lookup"}


def assemble(program: Program, layout: Layout) -> tuple[list[int], Layout]:
    """The instructions, then three numbers for each row; and the layout with its registers."""
    return _Assembler(program, layout).run()


class _Assembler:
    def __init__(self, program: Program, layout: Layout) -> None:
        self.program, self.layout = program, layout
        self.code: list[list[int]] = []
        self.rows: list[int] = []
        self.places: dict[int, int] = {}
        self.free: list[int] = []
        self.size = layout.fixed

    def run(self) -> tuple[list[int], Layout]:
        program, histories = self.program, self.layout.histories
        fixed = [slot for slot in range(len(program.code)) if slot not in program.moving]
        self._compute(fixed, keep=set(fixed))
        numbers = [state for state in program.states if state.slot not in histories]
        self.places |= histories
        for state in numbers:
            self.places[state.slot] = self._register()
            self._add("copy", self.places[state.slot], self.places[state.start])

        head, lasting = len(self.code), dict(self.places)
        self._add("until", 0, self.places[program.stop])
        nexts = {state.next for state in program.states}
        self._compute(nexts, keep=nexts)
        for state in program.states:
            if state.slot in histories:
                self._add("record", 0, histories[state.slot], self.places[state.next])
        # States change together: one that feeds another is first set aside.
        for slot in nexts & {state.slot for state in numbers}:
            self._add("copy", aside := self._register(), self.places[slot])
            self.places[slot] = aside
        for state in numbers:
            self._add("copy", lasting[state.slot], self.places[state.next])
        self._add("again", head)

        self.code[head][1], self.places = len(self.code), lasting
        self._compute(program.outputs, keep=set(program.outputs))
        for column, slot in enumerate(program.outputs, start=self.layout.parameters):
            self._add("copy", column, self.places[slot])
        self._add("halt", 0)
        numbers_ = [
            FIELDS * len(self.code),
            *(field for line in self.code for field in line),
            *self.rows,
        ]
        return numbers_, replace(self.layout, fixed=self.size)

    def _add(self, op: str, result: int, *operands: int) -> None:
        self.code.append(
            [OPCODES.index(op), result, *operands, *[0] * (FIELDS - 2 - len(operands))]
        )

    def _register(self) -> int:
        if self.free:
            return self.free.pop()
        self.size += 1
        return self.size - 1

    def _compute(self, slots: Iterable[int], keep: set[int]) -> None:
        """A register is used again as soon as it can be, which keeps the work in the cache."""
        code, places = self.program.code, self.places
        needed = (
            reach(slots, lambda slot: () if slot in places else code[slot].args) - places.keys()
        )
        order = sorted(needed)
        last_use = {arg: slot for slot in order for arg in code[slot].args}
        for slot in order:
            op, args, data = code[slot]
            operands = [places[arg] for arg in args]
            places[slot] = self._instruction(slot, op, operands, data)
            for arg in set(args):
                if (
                    arg in needed
                    and last_use[arg] == slot
                    and arg not in keep
                    and code[arg].op != "row"
                ):
                    self.free.append(places[arg])

    def _instruction(self, slot: int, op: str, operands: list[int], data: object) -> int:
        if op == "parameter":
            assert isinstance(data, int)
            return data
        if op in ("row", "table"):
            for place, item in enumerate(operands, start=self.layout.rows.get(slot, 0)):
                self._add("copy", place, item)
            self.rows += (
                (1, *data)
                if isinstance(data, tuple)
                else (0, self.layout.rows[slot], len(operands))
            )
            return len(self.rows) - 3
        if op == "literal":
            operands = list(struct.unpack("q", struct.pack("d", data)))
        elif op in ("constant", "series"):
            assert isinstance(data, int)
            operands = [data]
        self._add(op, result := self._register(), *operands)
        return result
