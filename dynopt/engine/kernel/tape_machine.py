"""Writes the tape machine as LLVM code: a loop that does one operation at a time on all lanes."""

from dynopt.engine.kernel.bytecode import FIELDS, OPCODES, OPERANDS
from dynopt.engine.kernel.emit import Emitter
from dynopt.engine.kernel.layout import HEADER
from dynopt.engine.kernel.vector_ops import DOUBLE, INTEGER, Row, Value


class MachineEmitter(Emitter):
    def emit(self) -> None:
        b = self.b
        tape = self.v.offset(self.shape, len(HEADER) + 1)
        self.rows = self.v.offset(tape, b.load(self.v.offset(self.shape, len(HEADER))))
        entry, head, self.end = b.block, b.append_basic_block("head"), b.append_basic_block("end")
        b.branch(head)
        b.position_at_end(head)
        counter, self.step = b.phi(INTEGER), b.phi(INTEGER)
        for phi in (counter, self.step):
            phi.add_incoming(INTEGER(0), entry)
        line = self.v.offset(tape, b.mul(counter, INTEGER(FIELDS)))
        opcode, *fields = (b.load(self.v.offset(line, field)) for field in range(FIELDS))
        self.following = b.add(counter, INTEGER(1))
        switch = b.switch(opcode, self.end)
        for code, op in enumerate(OPCODES[: OPCODES.index("halt")]):
            switch.add_case(INTEGER(code), case := b.append_basic_block(op))
            b.position_at_end(case)
            step = b.add(self.step, INTEGER(1)) if op == "again" else self.step
            jump = self._operate(op, fields[0], fields[1:])
            counter.add_incoming(self.following if jump is None else jump, b.block)
            self.step.add_incoming(step, b.block)
            b.branch(head)
        b.position_at_end(self.end)

    def _operate(self, op: str, result: Value, fields: list[Value]) -> Value | None:
        """Gives the next instruction, if that is not simply the following one."""
        b, v = self.b, self.v
        match op:
            case "again":
                return result
            case "until":
                return b.select(self.finished(v.load(self.work, fields[0])), result, self.following)
            case "record":
                v.store(v.load(self.work, fields[1]), self.history(fields[0]).address, self.step)
                return None
            case "literal":
                value = v.splat(b.bitcast(fields[0], DOUBLE))
            case "constant":
                value = v.broadcast(self.constants, fields[0])
            case "series":
                value = self.in_series(fields[0])
            case "copy":
                value = v.load(self.work, fields[0])
            case _:
                kinds = zip(OPERANDS[op], fields, strict=False)
                value = self.primitive(op, [self._operand(kind, field) for kind, field in kinds])
        v.store(value, self.work, result)
        return None

    def _operand(self, kind: str, field: Value) -> Value:
        b, v = self.b, self.v
        if kind != "r":
            return self.history(field) if kind == "h" else v.load(self.work, field)
        flag, place, length = (b.load(v.offset(v.offset(self.rows, field), i)) for i in range(3))
        shared = b.icmp_signed("!=", flag, INTEGER(0))
        own = v.offset(self.work, b.mul(place, INTEGER(v.width)))
        return Row(b.select(shared, v.offset(self.constants, place), own), length, shared)
