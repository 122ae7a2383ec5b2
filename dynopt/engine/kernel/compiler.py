"""Compiles a kernel with numba. Importing this is slow, so it happens only on a cache miss.

The run itself is a numba intrinsic that emits vector code directly. Python source for the same
equations takes numba five times as long to compile, and may silently come out scalar.
"""

from collections.abc import Callable
from functools import cache
from inspect import isfunction
from typing import Any, NamedTuple

from numba import cfunc, njit, types
from numba.extending import intrinsic, register_jitable

from dynopt.engine.kernel.emit import Emitter
from dynopt.ir import routines

_DOUBLES, _COUNT = types.CPointer(types.float64), types.int64
_SIGNATURE = types.void(
    _DOUBLES, _DOUBLES, _COUNT, _DOUBLES, _DOUBLES, _DOUBLES, _COUNT, types.CPointer(_COUNT)
)
_ROUTINE = types.void(_DOUBLES, _COUNT, _DOUBLES, _DOUBLES)

for _function in filter(isfunction, vars(routines).values()):
    register_jitable(error_model="numpy")(_function)


class Compiled(NamedTuple):
    symbol: str
    machine_code: bytes
    standalone: bool  # it needs nothing of numba's run time, so a later process can load it
    processor: tuple[str, str]  # the name and the features that numba really compiled for


def compile_kernel(width: int, emitter: Callable[..., Emitter]) -> Compiled:
    libraries = []

    def type_run(_: Any, work: Any, constants: Any, series: Any, steps: Any, shape: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            def call_routine(name: str, *arguments: Any) -> None:
                compiled = _over_lanes(name, width)
                context.add_linking_libs([compiled.library])
                context.call_internal_no_propagate(builder, compiled.fndesc, _ROUTINE, arguments)

            libraries.append(context.active_code_library)
            libraries[0].enable_object_caching()
            emitter(builder, width, args, call_routine).emit()
            return context.get_dummy_value()

        return types.void(work, constants, series, steps, shape), generate

    run_block = intrinsic(type_run)

    def kernel(
        x: Any, y: Any, count: int, work: Any, constants: Any, series: Any, steps: int, shape: Any
    ) -> None:
        parameters, outputs = shape[0], shape[1]
        for block in range((count + width - 1) // width):
            first = block * width
            for lane in range(width):
                # Spare lanes of the last block repeat its last candidate.
                row = first + lane if first + lane < count else count - 1
                for column in range(parameters):
                    work[column * width + lane] = x[row * parameters + column]
            run_block(work, constants, series, steps, shape)
            for lane in range(width if first + width < count else count - first):
                for column in range(outputs):
                    y[(first + lane) * outputs + column] = work[
                        (parameters + column) * width + lane
                    ]

    compiled = cfunc(_SIGNATURE, error_model="numpy")(kernel)
    _, _, (machine_code, _) = libraries[0].serialize_using_object_code()
    standalone = not any(prefix in machine_code for prefix in (b"\0numba_", b"\0_numba_", b"NRT_"))
    _, name, features = libraries[0].codegen.magic_tuple()
    return Compiled(compiled.native_name, machine_code, standalone, (name, features))


@cache
def _over_lanes(name: str, width: int) -> Any:
    routine = routines.ROUTINES[name]

    def over_lanes(row: Any, length: int, scratch: Any, results: Any) -> None:
        for lane in range(width):
            for item in range(length):
                scratch[item] = row[item * width + lane]
            results[lane] = routine(scratch, length)

    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(_ROUTINE, **options)(over_lanes).overloads[_ROUTINE.args]
