"""Runs a program in plain Python. It starts at once, and it is the oracle for machine code."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from dynopt.arrays import Array, Mask, Slots
from dynopt.engine.stepping import Job, Moment
from dynopt.ir.primitives import PRIMITIVES
from dynopt.ir.program import NEXT, START, Code, Inputs, start_values

Values = list[Any]  # by slot


class Interpreter:
    def __init__(self, job: Job) -> None:
        self.job, code = job, job.program.code
        self.numbers, self.histories = (code.where(code.is_op(op)) for op in ("state", "history"))
        namespace: dict[str, Any] = {op: primitive.compute for op, primitive in PRIMITIVES.items()}
        namespace["nan"] = math.nan
        exec(compile("\n".join(self._source()), "<step program>", "exec"), namespace)
        self.functions: dict[str, Callable[[Values], Any]] = namespace

    def begin(self, values: Inputs, steps: int) -> "_Walk":
        return _Walk(self, start_values(self.job.program.code, values))

    def _source(self) -> Iterator[str]:
        """Python made only of slot numbers and primitives' names, never of a model's text."""
        job, code = self.job, self.job.program.code
        yield "def step(v):"
        yield from _assignments(code, job.each_step)
        yield f" return sum({_tuple(job.watched)})"
        yield "def finish(v):"
        yield from _assignments(code, code.moving & ~job.each_step)
        yield " return"
        yield f"def kept(v): return {_tuple(job.kept)}"
        yield "def carry(v):"
        for slot, next_ in zip(self.histories, code.arg(self.histories, NEXT), strict=True):
            yield f" v[{slot}].append(v[{next_}])"
        yield f" {_tuple(self.numbers)} = {_tuple(code.arg(self.numbers, NEXT))}"


def _assignments(code: Code, wanted: Mask) -> Iterator[str]:
    for slot, op, args, _ in code.instructions(code.where(wanted & ~code.has("moves"))):
        if inline := PRIMITIVES[op].python:
            yield f" v[{slot}] = " + inline.format(*(f"v[{arg}]" for arg in args))
        else:
            yield f" v[{slot}] = {op}{_tuple(args)}"


def _tuple(slots: Iterable[int]) -> str:
    return "(" + "".join([f"v[{slot}], " for slot in slots]) + ")"


class _Walk:
    def __init__(self, interpreter: Interpreter, values: Values) -> None:
        self._interpreter, self._values, self._is_computed = interpreter, values, False
        starts = interpreter.job.program.code.arg(interpreter.numbers, START)
        self.resume(Moment(0, self.read(starts), np.empty((len(interpreter.histories), 0))))

    def advance(self, last: int, rows: Array, filled: int, alerts: Slots) -> int:
        job, v, alerted = self._interpreter.job, self._values, alerts.tolist()
        step, carry, kept = (self._interpreter.functions[f] for f in ("step", "carry", "kept"))
        due, stop, room = job.due, job.program.stop, len(rows)
        while True:
            if self._is_computed:
                carry(v)
                self.step += 1
            self._is_computed, watched = True, step(v)
            if filled < room and v[due] == 1:
                rows[filled] = kept(v)
                filled += 1
                if filled == room:
                    return filled
            if v[stop] or self.step >= last or not math.isfinite(watched):
                return filled
            if alerted and 1 in map(v.__getitem__, alerted):
                return filled

    def read(self, slots: Slots) -> Array:
        return np.array([self._values[slot] for slot in slots.tolist()], float)

    def finish(self) -> None:
        self._interpreter.functions["finish"](self._values)

    def moment(self) -> Moment:
        numbers, histories = self._interpreter.numbers, self._interpreter.histories
        return Moment(
            self.step, self.read(numbers), self.read(histories).reshape(len(histories), self.step)
        )

    def resume(self, moment: Moment) -> None:
        self.step, self._is_computed = moment.step, False
        slots = [*self._interpreter.numbers.tolist(), *self._interpreter.histories.tolist()]
        carried = [*moment.states.tolist(), *moment.histories.tolist()]
        for slot, value in zip(slots, carried, strict=True):
            self._values[slot] = value
