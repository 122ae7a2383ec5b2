"""Cheaper arithmetic for the step loop: reciprocals, merged factors and fused multiply-adds, and
the kernel's own EXP, LOG and powers.

These change the last bit of a result, so they are kept away from everything that can reach a
comparison, a rounding, a divisor or the edge of a function's domain, in this step or a later one.
"""

from functools import cache

import numpy as np

from dynopt.arrays import Mask, Slots
from dynopt.ir.draft import Draft
from dynopt.ir.passes.tables import interpolate
from dynopt.ir.primitives import CODES
from dynopt.ir.program import NEXT, Code, Program

_MOST_FUSED = 20_000  # a larger program runs on the tape machine, where fusing gains little


def tuned(program: Program, lanes: Mask) -> Program:
    code, draft = program.code, Draft(program)
    loose = lanes & code.moving & ~code.upstream(_deciding(code))
    interpolate(code, draft, code.where(lanes & code.is_op("lookup")))
    powers = code.where(loose & code.is_op("pow"))
    squares = powers[_exponents(code, powers) == 2]
    for op, count in (("exp", 1), ("log", 1), ("pow", 2)):
        slots = np.setdiff1d(code.where(loose & code.is_op(op)), squares)
        draft.replace(
            slots, draft.plain(f"quick_{op}", *(code.arg(slots, i) for i in range(count)))
        )
    draft.replace(squares, draft.plain("mul", code.arg(squares, 0), code.arg(squares, 0)))
    arithmetic = code.where(loose & code.is_op("add", "sub", "mul", "div"))
    if len(arithmetic) <= _MOST_FUSED:
        _Fuser(code, draft).fuse(arithmetic)
    return draft.finish()


def _deciding(code: Code) -> Mask:
    edges = code.edges_with("decides")
    # With a count as the exponent, any base will do.
    powers = code.where(code.is_op("pow"))
    exponents = _exponents(code, powers)
    edges[code.starts[powers[(exponents >= 0) & (exponents == np.floor(exponents))]]] = False
    # A lookup that has the same x twice jumps there.
    repeats = np.flatnonzero(code.args[1:] == code.args[:-1])
    users = code.users()
    jumps = code.marking(users[repeats][users[repeats] == users[repeats + 1]])
    lookups = code.where(code.is_op("lookup"))
    edges[code.starts[lookups[jumps[code.arg(lookups, 1)]]]] = True
    return code.marking(code.args[edges])


def _exponents(code: Code, powers: Slots) -> np.ndarray:
    """NaN for those that are not literals."""
    exponents = code.arg(powers, 1)
    return np.where(code.is_op("literal")[exponents], code.data[exponents], np.nan)


class _Fuser:
    """Each rule builds on what the rules made of the arguments, so it takes them one by one."""

    def __init__(self, code: Code, draft: Draft) -> None:
        self.code, self.draft, self.add = code, draft, cache(draft.add)
        self.moving = code.moving.data
        read = code.within_a_step() & ~code.is_op("alarm")[code.users()]
        self.uses = np.bincount(code.args[read], minlength=len(code)).data
        # Here an infinity is as bad as NaN. Elsewhere, MIN could swallow one and not the other.
        nexts = code.marking(code.arg(code.states, NEXT))
        self.unforgiving = code.upstream(nexts, code.edges_with("spreads")).data
        self.new: dict[int, int] = {}
        self.scaled: dict[int, tuple[int, int]] = {}  # new slot -> its constant and moving factors
        self.fusable: set[int] = set()

    def fuse(self, slots: Slots) -> None:
        for slot, op, (left, right), _ in self.code.instructions(slots):
            if op in ("mul", "div"):
                self.new[slot] = self._product(op, left, right)
                self.fusable.add(self.new[slot])
            else:
                self.new[slot] = self._sum(slot, op, left, right)
        self.draft.replace(slots, list(self.new.values()))

    def _product(self, op: str, left: int, right: int) -> int:
        a, b = self.new.get(left, left), self.new.get(right, right)
        if not self.moving[right]:
            return self._scale(b if op == "mul" else self.add("div", self.draft.literal(1), b), a)
        if op == "mul" and not self.moving[left]:
            return self._scale(a, b)
        return self.add(op, a, b)

    def _scale(self, factor: int, value: int) -> int:
        if value in self.scaled:
            inner, value = self.scaled[value]
            factor = self.add("mul", factor, inner)
        result = self.add("mul", factor, value)
        if result != value:
            self.scaled[result] = factor, value
        return result

    def _sum(self, slot: int, op: str, left: int, right: int) -> int:
        a, b, scaled = self.new.get(left, left), self.new.get(right, right), self.scaled
        if a in scaled and b in scaled and scaled[a][0] == scaled[b][0] and self.unforgiving[slot]:
            # As between the stages of a delay. The factor can then merge with DT.
            return self._scale(scaled[a][0], self.add(op, scaled[a][1], scaled[b][1]))
        choices = [(self.uses[right], b, a, "fma" if op == "add" else "fnma")]
        choices.append((self.uses[left], a, b, "fma" if op == "add" else "fms"))
        for _, product, other, fused in sorted(choices, key=lambda choice: choice[0]):
            # Fusing one side of x - x would leave a rounding error in place of zero.
            if product in self.fusable and self.draft.op_of(product) == CODES["mul"] and a != b:
                return self.add(fused, *self.draft.args_of(product), other)
        return self.add(op, a, b)
