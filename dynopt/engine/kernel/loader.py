"""Gives the machine code for a program: from this process, from the disk, or from the compiler."""

import ctypes
import hashlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from dynopt.arrays import Array
from dynopt.engine.kernel.bytecode import assemble
from dynopt.engine.kernel.layout import HEADER, Layout
from dynopt.ir import routines
from dynopt.ir.passes.hoist_shared import Split
from dynopt.ir.program import Program
from dynopt.native import cache as disk
from dynopt.native.background import interruptibly
from dynopt.native.target import target
from dynopt.version import __version__

if TYPE_CHECKING:
    from dynopt.engine.kernel.compiler import Compiled

_ADDRESS, _COUNT = ctypes.c_void_p, ctypes.c_int64
_FUNCTION = ctypes.CFUNCTYPE(None, _ADDRESS, _ADDRESS, _COUNT, *[_ADDRESS] * 3, _COUNT, _ADDRESS)

_SMALL_PROGRAM, _FEW_STATES = 400, 10
_QUICK = {"state", "series", "add", "sub", "mul", "fma", "fms", "fnma", "alarm"}
_TAPE_WIDTH = 32


class _Code:
    """`call` releases the interpreter lock."""

    def __init__(self, symbol: str, machine_code: bytes) -> None:
        machine = llvm.Target.from_default_triple().create_target_machine()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()
        self.call = _FUNCTION(self._engine.get_function_address(symbol))


class Kernel:
    def __init__(self, code: _Code, layout: Layout, tape: Sequence[int] = ()) -> None:
        self._code, self.layout = code, layout
        self._shape = np.array([*(getattr(layout, size) for size in HEADER), *tape], dtype=np.int64)

    def run(self, x: Array, y: Array, constants: Array, series: Array) -> None:
        """Fills y. The run has one step for each row of the series."""
        steps = len(series) - 1
        work = np.empty(self.layout.doubles(steps) + 8)
        aligned = -(-work.ctypes.data // 64) * 64
        shared = constants.ctypes.data, series.ctypes.data, steps, self._shape.ctypes.data
        self._code.call(x.ctypes.data, y.ctypes.data, len(x), aligned, *shared)


_loaded: WeakValueDictionary[str, _Code] = WeakValueDictionary()


def own_kernel(split: Split, compile_: bool = True) -> Kernel | None:
    """The program's own machine code; None if it is not cached and may not be compiled."""
    program = split.lanes
    layout = Layout.of(split, target().width * _vectors(program))

    def build() -> "Compiled":
        from dynopt.engine.kernel.compiler import compile_kernel
        from dynopt.engine.kernel.emit import ModelEmitter

        return compile_kernel(layout.width, partial(ModelEmitter, program, layout))

    structure = (program.code, program.states, program.outputs, program.stop, layout)
    code = _load(repr(structure), build if compile_ else None)
    return Kernel(code, layout) if code else None


def _vectors(program: Program) -> int:
    """One vector's chain of operations leaves a core waiting, so a small model takes two. But not
    if there is little to wait for, and twice the states would not fit in the registers."""
    quick = all(program.code[slot].op in _QUICK for slot in program.moving)
    crowded = quick and len(program.states) > _FEW_STATES
    return 1 if crowded or len(program.moving) >= _SMALL_PROGRAM else 2


def tape_kernel(split: Split) -> Kernel:
    """Gives the same bits as the program's own kernel, more slowly, but starts at once."""

    def build() -> "Compiled":
        from dynopt.engine.kernel.compiler import compile_kernel
        from dynopt.engine.kernel.tape_machine import MachineEmitter

        return compile_kernel(_TAPE_WIDTH, MachineEmitter)

    code = _load("tape machine", build)
    assert code
    tape, layout = assemble(split.lanes, Layout.of(split, _TAPE_WIDTH))
    return Kernel(code, layout, tape)


def _load(structure: str, build: "Callable[[], Compiled] | None") -> _Code | None:
    key = hashlib.sha256(f"{_environment()}{structure}".encode()).hexdigest()
    if code := _loaded.get(key):
        return code
    stored = disk.fetch(key)
    if stored is None:
        if build is None:
            return None
        compiled = interruptibly(build)
        stored = compiled.symbol.encode() + b"\n" + compiled.machine_code
        if compiled.standalone and compiled.processor == (target().name, target().features):
            disk.keep(key, stored)
    symbol, _, machine_code = stored.partition(b"\n")
    _loaded[key] = code = _Code(symbol.decode(), machine_code)
    return code


@cache
def _environment() -> str:
    """All but the model that decides the machine code."""
    sources = b"".join(
        path.read_bytes()
        for path in [*sorted(Path(__file__).parent.glob("*.py")), Path(routines.__file__)]
    )
    return f"{__version__} {hashlib.sha256(sources).hexdigest()} {llvmlite.__version__} {target()}"
