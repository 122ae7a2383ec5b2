"""Compiles a function with numba. Importing this is slow, so it happens only on a cache miss."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import cfunc, njit, types
from numba.extending import intrinsic

from dynopt.native.code import Compiled

# Without these, the code would need numba's run time.
PLAIN = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compile_function(function: Callable[..., int], kinds: Sequence[str]) -> Compiled:
    """Each argument's kind is "int", or the type of the items that it points to, as "float64"."""
    typed = [types.int64 if k == "int" else types.CPointer(getattr(types, k)) for k in kinds]
    signature, libraries = types.int64(*typed), []
    body = njit(signature, **PLAIN)(function).overloads[signature.args]

    def type_call(_: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            libraries.append(context.active_code_library)
            libraries[0].enable_object_caching()
            values = []
            for place, kind in enumerate(typed):
                word = builder.load(builder.gep(args[0], [ir.IntType(64)(place)]))
                wanted = context.get_value_type(kind)
                values.append(word if kind == types.int64 else builder.inttoptr(word, wanted))
            context.add_linking_libs([body.library])
            return context.call_internal_no_propagate(builder, body.fndesc, signature, values)[1]

        return types.int64(words), generate

    call = intrinsic(type_call)

    def entry(words: Any) -> int:
        return call(words)

    compiled = cfunc(types.int64(types.CPointer(types.int64)), error_model="numpy")(entry)
    _, _, (machine_code, _) = libraries[0].serialize_using_object_code()
    standalone = not any(prefix in machine_code for prefix in (b"\0numba_", b"\0_numba_", b"NRT_"))
    _, name, features = libraries[0].codegen.magic_tuple()
    return Compiled(compiled.native_name, machine_code, standalone, (name, features))
