"""Chooses the back end for each single run: Python at first, and machine code once that pays."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dynopt.arrays import Array
from dynopt.engine.interpreter import Interpreter
from dynopt.engine.stepping import Job, Walk
from dynopt.ir.program import Inputs
from dynopt.native.loops import WhenItPays

if TYPE_CHECKING:
    from dynopt.engine.kernel.scalar_machine import ScalarMachine
    from dynopt.native.code import Compiled

# In seconds for an instruction: writing it as Python, and running it once.
_WRITING, _RUNNING = 1.5e-5, 6e-8
_TRIFLE = 0.003  # a run that is over before machine code could be set up
_NOTICED = 0.05  # one who has waited so long for a model's runs will probably ask for more


def _compile() -> "Compiled":
    from dynopt.engine.kernel.compiler import compile_scalar_machine

    return compile_scalar_machine()


MACHINE_CODE = WhenItPays(lambda: b"scalar machine", _compile, patience=0.5)


class Stepper:
    def __init__(self, job: Job) -> None:
        self.job, self._waited = job, 0.0
        self._moving = int(np.count_nonzero(job.program.code.moving))

    def begin(self, values: Inputs, steps: int) -> Walk:
        """The run is likely to take so many steps."""
        running = _RUNNING * (self._moving * (steps + 1) + 10 * len(self.job.program.code))
        seconds = running if self._waited else running + _WRITING * self._moving
        if seconds > _TRIFLE:
            is_repeated = self._waited > _NOTICED and running > _NOTICED / 2
            if MACHINE_CODE.now() if is_repeated else MACHINE_CODE.instead_of(seconds):
                return self._machine.begin(values, steps)
        self._waited += running
        return self._interpreter.begin(values, steps)

    def rows(self, values: Inputs, most: int) -> Array:
        """What is kept in each step, for at most so many steps."""
        walk, stop = self.begin(values, min(most, 1000)), np.array([self.job.program.stop])
        rows, filled = np.empty((min(most, 1024), len(self.job.kept))), 0
        while True:
            filled = walk.advance(most - 1, rows, filled, self.job.alerts)
            if filled == most or walk.read(stop)[0] != 0:
                return rows[:filled]
            if filled == len(rows):
                rows = grown(rows, min(4 * len(rows), most))

    @cached_property
    def _interpreter(self) -> Interpreter:
        return Interpreter(self.job)

    @cached_property
    def _machine(self) -> "ScalarMachine":
        from dynopt.engine.kernel.scalar_machine import ScalarMachine

        return ScalarMachine(self.job, MACHINE_CODE.now())


def grown(rows: Array, length: int) -> Array:
    more = np.empty((length, rows.shape[1]))
    more[: len(rows)] = rows
    return more
