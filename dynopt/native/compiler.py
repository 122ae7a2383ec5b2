"""Compiles a function with numba. Importing this is slow, so it happens only on a cache miss."""

from collections.abc import Callable, Sequence

from numba import cfunc, types

from dynopt.native.code import Compiled


def compile_function(function: Callable[..., int], kinds: Sequence[str]) -> Compiled:
    """Each argument's kind is "int", or the type of the items that it points to, as "float64"."""
    typed = [types.int64 if k == "int" else types.CPointer(getattr(types, k)) for k in kinds]
    compiled = cfunc(types.int64(*typed), error_model="numpy")(function)
    library = compiled._library
    _, _, (machine_code, _) = library.serialize_using_object_code()
    standalone = not any(prefix in machine_code for prefix in (b"\0numba_", b"\0_numba_", b"NRT_"))
    _, name, features = library.codegen.magic_tuple()
    return Compiled(compiled.native_name, machine_code, standalone, (name, features))
