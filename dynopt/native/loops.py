"""Work that Python does for a small model, and machine code for a large one."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from dynopt.native.code import Code, Compiled

Items = Any  # a memoryview in Python, and a pointer in machine code

_LOAD_SECONDS = 0.05
_LOOP_PATIENCE = 0.3  # compiling takes longer, but only once for all later commands


class WhenItPays:
    """Machine code that is loaded from the cache once Python has taken as long as that would.

    If it is not there, it is compiled once Python has taken `patience` seconds.
    """

    def __init__(
        self, structure: Callable[[], bytes], build: "Callable[[], Compiled]", patience: float
    ) -> None:
        self._structure, self._build, self._patience = structure, build, patience
        self._code: Code | None = None
        self._spent, self._is_cached = 0.0, True

    def instead_of(self, seconds: float) -> "Code | None":
        """`seconds` is what Python would need for the work in hand."""
        self._spent += seconds
        if self._code is None and self._spent > self._patience:
            return self.now()
        if self._code is None and self._spent > _LOAD_SECONDS and self._is_cached:
            from dynopt.native.code import load

            self._code = load(self._structure(), None)
            self._is_cached = self._code is not None
        return self._code

    def now(self) -> "Code":
        from dynopt.native.code import load

        self._code = self._code or load(self._structure(), self._build)
        assert self._code
        return self._code


class Loop:
    """A function of whole numbers and flat arrays, which gives a whole number.

    numba compiles the same source, so it may not allocate or raise, nor call other functions.
    """

    def __init__(self, function: Callable[..., int], seconds_each: float) -> None:
        self._function, self._seconds_each = function, seconds_each
        self._kinds: list[str] = []
        self._native = WhenItPays(self._structure, self._compile, _LOOP_PATIENCE)

    def __call__(self, rounds: int, *arguments: Any) -> int:
        """`rounds` is about how often its body will run."""
        kinds = [a.dtype.name if isinstance(a, np.ndarray) else "int" for a in arguments]
        self._kinds = self._kinds or kinds
        assert kinds == self._kinds and all(_is_flat(argument) for argument in arguments)
        if code := self._native.instead_of(rounds * self._seconds_each):
            return code(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments))
        return self._function(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))

    def _structure(self) -> bytes:
        source = Path(self._function.__code__.co_filename).read_bytes()
        return f"{self._function.__name__} {self._kinds}".encode() + source

    def _compile(self) -> "Compiled":
        from dynopt.native.compiler import compile_function

        return compile_function(self._function, self._kinds)


def _is_flat(argument: Any) -> bool:
    return not isinstance(argument, np.ndarray) or argument.flags.c_contiguous
