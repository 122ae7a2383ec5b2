"""Writes the whole run of one block of candidates as LLVM code: start, step loop, outputs."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir

from dynopt.engine.kernel.exp_log import elementary
from dynopt.engine.kernel.layout import HEADER, Layout
from dynopt.engine.kernel.vector_ops import INTEGER, Row, Value, Vectors
from dynopt.ir.program import Program, reach
from dynopt.ir.routines import ROUTINES


class Emitter:
    """What a model's own kernel and the tape machine have in common."""

    def __init__(
        self, builder: ir.IRBuilder, width: int, args: list[Value], call_routine: Callable[..., Any]
    ):
        self.b, self.v, self.call_routine = builder, Vectors(builder, width), call_routine
        self.work, self.constants, self.series, self.steps, self.shape = args
        self.sizes = {
            name: builder.load(self.v.offset(self.shape, i)) for i, name in enumerate(HEADER)
        }
        self.step: Value = INTEGER(0)

    def emit(self) -> None:
        raise NotImplementedError

    def finished(self, stop: Value) -> Value:
        return self.b.or_(self.b.icmp_signed(">=", self.step, self.steps), self.v.all_true(stop))

    def in_series(self, column: int | Value) -> Value:
        line = self.v.offset(self.series, self.b.mul(self.step, self.sizes["series"]))
        return self.v.broadcast(line, column)

    def history(self, number: Value) -> Row:
        b = self.b
        place = b.add(self.sizes["fixed"], b.mul(b.add(self.steps, INTEGER(1)), number))
        return Row(self.v.offset(self.work, b.mul(place, INTEGER(self.v.width))), 0, shared=False)

    def primitive(self, op: str, args: list[Value]) -> Value:
        v = self.v
        if op == "recall":
            return v.recall(args[0], args[1], self.step)
        if op == "recorded":
            return v.recorded(args[0], args[1], args[2], self.step)
        if op in ("arrived_sum", "arrived_max"):
            return v.arrivals(op, args[0], args[1], args[2], self.step)
        if op in ROUTINES:
            results = v.offset(self.work, self.b.mul(self.sizes["scratch"], INTEGER(v.width)))
            length = v.whole(args[0].length)
            self.call_routine(op, args[0].address, length, v.offset(results, v.width), results)
            return v.load(results)
        if op.startswith("quick_"):
            return elementary(v, op.removeprefix("quick_"), *args)
        return v.apply(op, args)


class ModelEmitter(Emitter):
    def __init__(self, program: Program, layout: Layout, *rest: Any) -> None:
        super().__init__(*rest)
        self.program, self.layout = program, layout

    def emit(self) -> None:
        program, b = self.program, self.b
        values: dict[int, Value] = {}
        fixed = (slot for slot in range(len(program.code)) if slot not in program.moving)
        self._compute([*fixed, *self.layout.histories], values)
        numbers = [state for state in program.states if state.slot not in self.layout.histories]

        entry = b.block
        head, body, end = (b.append_basic_block(name) for name in ("head", "body", "end"))
        b.branch(head)
        b.position_at_end(head)
        self.step = b.phi(INTEGER)
        self.step.add_incoming(INTEGER(0), entry)
        for state in numbers:
            values[state.slot] = b.phi(self.v.floats)
            values[state.slot].add_incoming(values[state.start], entry)
        b.cbranch(self.finished(values[program.stop]), end, body)

        b.position_at_end(body)
        stepped = self._compute((state.next for state in program.states), dict(values))
        for state in program.states:
            if state.slot in self.layout.histories:
                self.v.store(stepped[state.next], values[state.slot].address, self.step)
            else:
                values[state.slot].add_incoming(stepped[state.next], b.block)
        self.step.add_incoming(b.add(self.step, INTEGER(1)), b.block)
        b.branch(head)

        b.position_at_end(end)
        self._compute(program.outputs, values)
        for column, slot in enumerate(program.outputs, start=self.layout.parameters):
            self.v.store(values[slot], self.work, column)

    def _compute(self, slots: Iterable[int], values: dict[int, Value]) -> dict[int, Value]:
        needed = reach(slots, lambda slot: () if slot in values else self.program.code[slot].args)
        for slot in sorted(needed - values.keys()):
            values[slot] = self._instruction(slot, values)
        return values

    def _instruction(self, slot: int, values: dict[int, Value]) -> Value:
        op, sources, data = self.program.code[slot]
        args = [values[source] for source in sources]
        v = self.v
        match op:
            case "literal":
                return v.number(data)
            case "parameter":
                return v.load(self.work, data)
            case "constant":
                return v.broadcast(self.constants, data)
            case "series":
                return self.in_series(data)
            case "table":
                return Row(v.offset(self.constants, data[0]), data[1], shared=True)
            case "row":
                address = v.offset(self.work, self.layout.rows[slot] * v.width)
                for index, item in enumerate(args):
                    v.store(item, address, index)
                return Row(address, len(args), shared=False)
            case "history":
                return self.history(INTEGER(self.layout.histories[slot]))
        return self.primitive(op, args)
