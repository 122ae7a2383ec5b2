"""The two kernels for batches: a program's own machine code, and the tape machine."""

from dataclasses import astuple
from functools import partial

import numpy as np

from dynopt.arrays import Array
from dynopt.engine.kernel.bytecode import for_batches
from dynopt.engine.kernel.layout import Layout
from dynopt.engine.kernel.ordering import in_every_step
from dynopt.ir.passes.hoist_shared import Split
from dynopt.ir.program import Program
from dynopt.native import code as native
from dynopt.native.target import target

_SMALL_PROGRAM, _FEW_STATES = 400, 10
_TAPE_WIDTH = 32
_ALIGNMENT = 64  # bytes


class Kernel:
    def __init__(self, code: native.Code, layout: Layout) -> None:
        self._call, self.layout, self._header = code, layout, layout.header()

    def run(self, x: Array, y: Array, constants: Array, series: Array) -> None:
        """Fills y. The run has one step for each row of the series."""
        steps = len(series) - 1
        memory = np.empty(self.layout.doubles(steps) + _ALIGNMENT // 8)
        work = memory[-memory.ctypes.data % _ALIGNMENT // 8 :]
        self._prepare(work, constants)
        shared = constants.ctypes.data, series.ctypes.data, steps, self._header.ctypes.data
        self._call(x.ctypes.data, y.ctypes.data, len(x), work.ctypes.data, *shared)

    def _prepare(self, work: Array, constants: Array) -> None:
        """A program's own code needs nothing in memory."""


class TapeKernel(Kernel):
    """Gives the same bits as the program's own kernel, more slowly, but starts at once."""

    def __init__(self, split: Split) -> None:
        code = native.load(b"tape machine", _compile_tape_machine)
        assert code
        self._code = split.lanes.code
        self._bytecode = for_batches(split.lanes, _layout(split, _TAPE_WIDTH), split.tables)
        super().__init__(code, self._bytecode.layout)
        self._header = self._bytecode.header()
        self._literals, self._constants = (
            self._code.where(self._code.is_op(op)) for op in ("literal", "constant")
        )

    def _prepare(self, work: Array, constants: Array) -> None:
        data, places = self._code.data, self._bytecode.places
        registers = work[: self.layout.fixed * _TAPE_WIDTH].reshape(-1, _TAPE_WIDTH)
        registers[places[self._literals]] = data[self._literals, None]
        registers[places[self._constants]] = constants[data[self._constants].astype(int), None]


def _compile_tape_machine() -> native.Compiled:
    from dynopt.engine.kernel.compiler import compile_kernel
    from dynopt.engine.kernel.tape_machine import MachineEmitter

    return compile_kernel(_TAPE_WIDTH, MachineEmitter)


def own_kernel(split: Split, compile_: bool = True) -> Kernel | None:
    """The program's own machine code; None if it is not cached and may not be compiled."""
    program, code = split.lanes, split.lanes.code
    layout = _layout(split, target().width * _vectors(program))

    def build() -> native.Compiled:
        from dynopt.engine.kernel.compiler import compile_kernel
        from dynopt.engine.kernel.emit import ModelEmitter

        return compile_kernel(layout.width, partial(ModelEmitter, split, layout))

    arrays = (code.ops, code.starts, code.args, code.data, program.outputs, split.tables)
    sizes = repr((astuple(layout), program.stop, [array.shape for array in arrays])).encode()
    structure = b"".join([sizes, *(array.tobytes() for array in arrays)])
    loaded = native.load(structure, build if compile_ else None)
    return Kernel(loaded, layout) if loaded else None


def _layout(split: Split, width: int) -> Layout:
    outputs, series = len(split.lanes.outputs), len(split.series.outputs)
    return Layout.of(split.lanes.code, width, split.parameters, outputs, series)


def _vectors(program: Program) -> int:
    """One vector's chain of operations leaves a core waiting, so a small model takes two. But not
    if there is little to wait for, and twice the states would not fit in the registers."""
    code, in_step = program.code, in_every_step(program)
    crowded = code.has("quick")[in_step].all() and len(code.states) > _FEW_STATES
    return 1 if crowded or np.count_nonzero(in_step) >= _SMALL_PROGRAM else 2
