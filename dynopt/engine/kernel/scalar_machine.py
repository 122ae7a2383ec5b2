"""Single runs on the tape machine, one lane wide, with the interpreter's exact arithmetic."""

import numpy as np

from dynopt.arrays import Array, Slots
from dynopt.engine.kernel.bytecode import for_single_runs
from dynopt.engine.kernel.layout import HEADER
from dynopt.engine.stepping import Job, Moment
from dynopt.ir.program import Code, Inputs
from dynopt.native import code as native

_ENTRY, _STEP = HEADER.index("entry"), HEADER.index("step")
_PADDING = 8
_AWAITED = 200_000_000  # instructions


class ScalarMachine:
    def __init__(self, job: Job, machine_code: native.Code) -> None:
        self.job, self.call, code = job, machine_code, job.program.code
        self.bytecode = for_single_runs(code, job.each_step)
        self.places = places = self.bytecode.places
        self.kept, self.watched = places[job.kept], np.sort(places[job.watched])
        self.numbers = places[code.is_op("state")]
        self.literals, self.inputs = (self._leaves(code, op) for op in ("literal", "input"))

    def begin(self, values: Inputs, steps: int) -> "_Walk":
        work = np.zeros(self.bytecode.layout.doubles(steps) + _PADDING)
        work[self.literals[0]] = self.literals[1]
        work[self.inputs[0]] = np.asarray(values, float)[self.inputs[1].astype(np.intp)]
        return _Walk(self, work, steps)

    def _leaves(self, code: Code, op: str) -> tuple[Slots, Array]:
        return self.places[code.is_op(op)], code.data[code.is_op(op)]


class _Walk:
    def __init__(self, machine: ScalarMachine, work: Array, room: int) -> None:
        self._machine, self._work, self._room = machine, work, room  # steps in each history
        self._header, self._entries = machine.bytecode.header(), machine.bytecode.entries
        self.step, self._next = 0, "start"

    def advance(self, last: int, rows: Array, filled: int, alerts: Slots) -> int:
        if self._machine.bytecode.layout.histories:
            if self.step >= self._room:
                self._make_room(2 * self.step + 1)
            last = min(last, self._room)
        # Machine code does not notice Ctrl-C, so it comes back now and then.
        last = min(last, self.step + 1 + _AWAITED // len(self._machine.bytecode.tape))
        filled = self._run(self._next, last, rows, filled, self._machine.places[alerts])
        self.step, self._next = int(self._header[_STEP]), "carry"
        return filled

    def read(self, slots: Slots) -> Array:
        return self._work[self._machine.places[slots]]

    def finish(self) -> None:
        self._run("end", self.step, np.empty((0, 0)), 0, self._machine.kept[:0])

    def moment(self) -> Moment:
        histories = self._histories()[:, : self.step].copy()
        return Moment(self.step, self._work[self._machine.numbers], histories)

    def resume(self, moment: Moment) -> None:
        if self._next == "start":
            self._run("start", 0, np.empty((0, 0)), 0, self._machine.kept[:0])
        self._make_room(max(self._room, moment.step))
        self.step, self._next = moment.step, "step"
        self._work[self._machine.numbers] = moment.states
        self._histories()[:, : moment.step] = moment.histories

    def _run(self, part: str, last: int, rows: Array, filled: int, alerts: Slots) -> int:
        machine = self._machine
        self._header[_ENTRY], self._header[_STEP] = self._entries[part], self.step
        lists = (machine.kept, machine.watched, alerts)
        return machine.call(
            *(self._work.ctypes.data, self._room, self._header.ctypes.data),
            *(self._entries["carry"], last, int(machine.places[machine.job.program.stop])),
            *(int(machine.places[machine.job.due]), rows.ctypes.data, filled, len(rows)),
            *(word for places in lists for word in (places.ctypes.data, len(places))),
        )

    def _histories(self) -> Array:
        layout = self._machine.bytecode.layout
        stretch = self._work[layout.fixed : layout.doubles(self._room)]
        return stretch.reshape(layout.histories, self._room + 1)

    def _make_room(self, steps: int) -> None:
        layout, before = self._machine.bytecode.layout, self._histories()
        work = np.zeros(layout.doubles(steps) + _PADDING)
        work[: layout.fixed] = self._work[: layout.fixed]
        self._work, self._room = work, steps
        self._histories()[:, : before.shape[1]] = before
