"""Cheaper arithmetic for the step loop: reciprocals, merged factors and fused multiply-adds, and
the kernel's own EXP, LOG and powers.

These change the last bit of a result, so they are kept away from everything that can reach a
comparison, a rounding, a divisor or the edge of a function's domain, in this step or a later one.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from dynopt.ir.passes.detect_failure import shown_in
from dynopt.ir.primitives import PRIMITIVES
from dynopt.ir.program import Carry, Instruction, Program, Tape, reach


def tuned(program: Program, lanes: set[int]) -> Program:
    loose = (lanes & program.moving) - program.upstream(_deciding(program))
    tuner = _Tuner(program)
    new = tuner.new
    for slot, (op, args, data) in enumerate(program.code):
        if op in ("state", "history"):
            new.append(tuner.tape.state(op))
        elif op == "lookup" and slot in lanes:
            new.append(tuner.interpolation(*(new[arg] for arg in args)))
        elif op in ("mul", "div") and slot in loose:
            new.append(tuner.product(op, *args))
        elif op in ("add", "sub") and slot in loose:
            new.append(tuner.sum(slot, op, *args))
        elif op == "pow" and slot in loose and program.code[args[1]] == ("literal", (), 2):
            new.append(tuner.tape.add("mul", new[args[0]], new[args[0]]))
        elif op in ("exp", "log", "pow") and slot in loose:
            new.append(tuner.tape.add(f"quick_{op}", *(new[arg] for arg in args)))
        else:
            new.append(tuner.tape.add(op, *(new[arg] for arg in args), data=data))
        if slot in loose and op in ("mul", "div"):
            tuner.fusable.add(new[-1])
    states = [Carry(*(new[slot] for slot in state)) for state in program.states]
    outputs = [new[slot] for slot in program.outputs]
    return Program(tuner.tape.code, states, outputs, new[program.stop], {}).pruned()


def _deciding(program: Program) -> Iterator[int]:
    code = program.code
    for op, args, _ in code:
        if op == "lookup":
            # A lookup that has the same x twice jumps there.
            xs = code[args[1]].args
            if len(set(xs)) < len(xs):
                yield args[0]
        elif op == "pow" and _is_count(code[args[1]]):
            continue  # any base will do
        elif op in PRIMITIVES:
            yield from (args[i] for i in PRIMITIVES[op].decides)


def _is_count(instruction: Instruction) -> bool:
    return instruction.op == "literal" and instruction.data >= 0 and instruction.data % 1 == 0


class _Tuner:
    def __init__(self, program: Program) -> None:
        self.moving = program.moving
        self.tape = Tape()
        self.new: list[int] = []
        self.uses = Counter(arg for op, args, _ in program.code if op != "alarm" for arg in args)
        # Here an infinity is as bad as NaN. Elsewhere, MIN could swallow one and not the other.
        self.unforgiving = reach(
            [state.next for state in program.states], lambda slot: shown_in(program, slot)
        )
        self.scaled: dict[int, tuple[int, int]] = {}  # new slot -> its constant and moving factors
        self.fusable: set[int] = set()

    def product(self, op: str, left: int, right: int) -> int:
        add, new = self.tape.add, self.new
        if right not in self.moving:
            factor = new[right] if op == "mul" else add("div", self.tape.literal(1), new[right])
            return self._scale(factor, new[left])
        if op == "mul" and left not in self.moving:
            return self._scale(new[left], new[right])
        return add(op, new[left], new[right])

    def _scale(self, factor: int, value: int) -> int:
        if value in self.scaled:
            inner, value = self.scaled[value]
            factor = self.tape.add("mul", factor, inner)
        result = self.tape.add("mul", factor, value)
        if result != value:
            self.scaled[result] = factor, value
        return result

    def sum(self, slot: int, op: str, left: int, right: int) -> int:
        a, b = self.new[left], self.new[right]
        alike = a in self.scaled and b in self.scaled and self.scaled[a][0] == self.scaled[b][0]
        if alike and slot in self.unforgiving:
            # As between the stages of a delay. The factor can then merge with DT.
            inner = self.tape.add(op, self.scaled[a][1], self.scaled[b][1])
            return self._scale(self.scaled[a][0], inner)
        choices = [(self.uses[right], b, a, "fma" if op == "add" else "fnma")]
        choices.append((self.uses[left], a, b, "fma" if op == "add" else "fms"))
        for _, product, other, fused in sorted(choices, key=lambda choice: choice[0]):
            # Fusing one side of x - x would leave a rounding error in place of zero.
            if product in self.fusable and self.tape.code[product].op == "mul" and a != b:
                return self.tape.append(Instruction(fused, (*self.tape.code[product].args, other)))
        return self.tape.add(op, a, b)

    def interpolation(self, x: int, xs: int, ys: int) -> int:
        """A lookup whose slopes are worked out beforehand. The last point's slope is zero."""
        add, zero = self.tape.add, self.tape.literal(0)
        slopes = []
        points = zip(self.tape.code[xs].args, self.tape.code[ys].args, strict=True)
        for (x0, y0), (x1, y1) in pairwise(points):
            slope = add("div", add("sub", y1, y0), add("sub", x1, x0))
            slopes.append(add("select", add("eq", x0, x1), zero, slope))
        return self.tape.append(Instruction("interpolate", (x, xs, ys, add("row", *slopes, zero))))
