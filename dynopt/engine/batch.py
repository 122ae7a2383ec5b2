"""Runs a batch of candidates on the kernel, on as many threads as pay."""

import math
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynopt.arrays import Array
from dynopt.diagnostics.problems import ModelError
from dynopt.engine.back_ends import Stepper
from dynopt.engine.kernel.loader import TapeKernel, own_kernel
from dynopt.engine.kernel.sweeps import compiled_size
from dynopt.engine.skip_prefix import without_prefix
from dynopt.engine.stepping import Job
from dynopt.ir.passes import for_batches
from dynopt.ir.program import Program

# In instructions times lanes: a share that repays waking a thread, and one that Ctrl-C can await.
_LEAST_SHARE, _MOST_SHARE = 4e6, 2e9
_FIRST_HORIZON = 1024
_PADDING = [0.0] * 8  # the kernel reads a short table as whole registers
# In instructions, and in seconds for each.
_COMPILED_AT_ONCE, _EVER_COMPILED, _COMPILE_SECONDS = 3000, 20_000, 1.5e-3


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Evaluator:
    """Call it with one row of parameters for each candidate; it gives one row of outputs for each.

    A trial that fails gives NaN. A candidate's result does not depend on the rest of its batch or
    on the number of threads. An evaluator can be pickled, and works on after a fork.
    """

    def __init__(
        self,
        program: Program,
        values: Sequence[float],
        varied: Sequence[int],
        threads: int | None = None,
    ) -> None:
        self._recipe = program.anonymous(), list(values), list(varied), threads
        program, values = without_prefix(program, values, varied)
        self._most_steps = program.most_steps
        self._split = split = for_batches(program, varied)
        size = compiled_size(split.lanes)
        own = own_kernel(split, compile_=size <= _COMPILED_AT_ONCE)
        self._kernel = own or TapeKernel(split)
        # The tape machine serves until it has taken as long as compiling would.
        self._patience = math.inf if own or size > _EVER_COMPILED else size * _COMPILE_SECONDS
        self._threads = threads or available_cores()
        self._pools: dict[int, ThreadPoolExecutor] = {}  # by process: a fork copies no threads
        self._outputs = len(program.outputs)
        self._values = list(values)
        constants = Stepper(Job.keeping_all(split.constants)).rows(values, 1)
        self._constants = np.append(constants, _PADDING)
        self._shared = Stepper(Job.keeping_all(split.series))
        self._moving = int(np.count_nonzero(split.lanes.code.moving))
        most = self._most_steps
        self._series = self._run_shared(min(_FIRST_HORIZON, most) if split.open_ended else most + 1)
        if len(self._series) > most + 1:
            limit = self._recipe[0].most_steps
            raise ModelError.about(f"The run has not ended after the limit of {limit:,} steps.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, self._recipe

    @property
    def width(self) -> int:
        """A batch of this many costs no more than one candidate."""
        return self._kernel.layout.width

    @property
    def steps(self) -> int:
        return len(self._series)

    @property
    def work(self) -> int:
        """Roughly the instructions in one run."""
        return self._moving * self.steps + len(self._split.lanes.code)

    def __call__(self, x: ArrayLike) -> Array:
        points = np.ascontiguousarray(x, dtype=float)
        count = self._split.parameters
        if points.ndim not in (1, 2) or points.shape[-1] != count:
            raise ValueError(f"Expected shape (n, {count}), not {points.shape}.")
        if points.ndim == 1:
            return self(points[None])[0]
        if self._patience < 0:
            self._kernel, self._patience = own_kernel(self._split) or self._kernel, math.inf
        started, series = time.perf_counter(), self._series
        y = self._batch(points, series)
        self._patience -= time.perf_counter() - started
        if self._split.open_ended:
            self._finish(points, y, series)
        if (failed := np.isnan(y[:, self._outputs])).any():  # the column after the outputs
            y[failed] = np.nan
        return y[:, : self._outputs]

    def _run_shared(self, steps: int) -> Array:
        return self._shared.rows(self._values, steps + 1)

    def _finish(self, points: Array, y: Array, series: Array) -> None:
        """Rerun, over ever longer horizons, the candidates that have not ended."""
        while (running := y[:, -1] == 0).any() and len(series) <= self._most_steps:
            series = self._series = self._run_shared(min(4 * len(series), self._most_steps))
            y[running] = self._batch(points[running], series)
        y[y[:, -1] != 1] = np.nan

    def _pool(self) -> ThreadPoolExecutor:
        if os.getpid() not in self._pools:
            self._pools = {os.getpid(): ThreadPoolExecutor(self._threads)}
        return self._pools[os.getpid()]

    def _batch(self, x: Array, series: Array) -> Array:
        y = np.empty((len(x), self._kernel.layout.outputs))
        share = min(max(len(x) / self._threads, _LEAST_SHARE / self.work), _MOST_SHARE / self.work)
        size = self.width * int(np.ceil(share / self.width))
        parts = [
            (x[i : i + size], y[i : i + size], self._constants, series)
            for i in range(0, len(x), size)
        ]
        for first in range(0, len(parts), self._threads):
            own, *others = parts[first : first + self._threads]
            futures = [self._pool().submit(self._kernel.run, *part) for part in others]
            self._kernel.run(*own)
            for future in futures:
                future.result()
        return y
