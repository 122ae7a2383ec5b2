"""Compiles a function with numba. Importing this is slow, so it happens only on a cache miss."""

from collections.abc import Callable, Sequence

from numba import types
from numba.core.registry import CPUDispatcher

from dynopt.native.code import Compiled


def compile_function(function: Callable[..., int], kinds: Sequence[str]) -> Compiled:
    """Each argument's kind is "int", or the type of the items that it points to, as "float64"."""
    typed = [types.int64 if k == "int" else types.CPointer(getattr(types, k)) for k in kinds]
    # numba's wrappers report errors through its run time, which would keep the code off the disk.
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # Not njit, which NUMBA_DISABLE_JIT turns off.
    dispatcher = CPUDispatcher(function, targetoptions={"nopython": True, **options})
    dispatcher.compile(types.int64(*typed))
    (compiled,) = dispatcher.overloads.values()
    _, _, (machine_code, _) = compiled.library.serialize_using_object_code()
    standalone = not any(prefix in machine_code for prefix in (b"\0numba_", b"\0_numba_", b"NRT_"))
    _, name, features = compiled.library.codegen.magic_tuple()
    return Compiled(compiled.fndesc.mangled_name, machine_code, standalone, (name, features))
