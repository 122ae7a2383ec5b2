"""What a single run needs of a back end. The interpreter and the machine give the same numbers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from dynopt.arrays import Array, Mask, Slots
from dynopt.ir.draft import Draft
from dynopt.ir.program import NEXT, Program


def _none() -> Slots:
    return np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class Job:
    """A program, with the slots that are wanted in every step. Its outputs may be any others."""

    program: Program
    due: int  # 1 in the steps that get a row
    kept: Slots = field(default_factory=_none)  # the columns of those rows
    alerts: Slots = field(default_factory=_none)  # the run pauses where one of these is 1
    shown: Slots = field(default_factory=_none)  # to be read in a pause

    @classmethod
    def keeping_all(cls, program: Program) -> "Job":
        """The program's outputs, in every step."""
        draft = Draft(program)
        program = draft.finish(np.insert(program.outputs, 0, draft.literal(1)))
        return cls(program, due=int(program.outputs[0]), kept=program.outputs[1:])

    @cached_property
    def watched(self) -> Slots:
        """The run also pauses where one of these is not finite."""
        code = self.program.code
        return code.where(code.marking(self.program.watched) & code.moving)

    @cached_property
    def each_step(self) -> Mask:
        """What is computed in every step. The rest of what moves is needed only at the end."""
        code = self.program.code
        flags = [self.program.stop, self.due]
        wanted = self.kept, self.alerts, self.shown, self.watched, code.arg(code.states, NEXT)
        return code.upstream(code.marking(flags, *wanted), code.within_a_step()) & code.moving


@dataclass(frozen=True)
class Moment:
    """All that a run carries into a step."""

    step: int
    states: Array  # in the order of the program's states
    histories: Array  # a row for each history, with a value for each earlier step


class Walk(Protocol):
    """One run, in progress."""

    step: int

    def advance(self, last: int, rows: Array, filled: int, alerts: Slots) -> int:
        """Computes steps up to the `last`, the run's end, a pause, or the one that fills the rows.

        Gives the number of rows that are now filled.
        """

    def read(self, slots: Slots) -> Array:
        """In the step that was computed last."""

    def finish(self) -> None:
        """Computes what is needed only at the end."""

    def moment(self) -> Moment: ...

    def resume(self, moment: Moment) -> None:
        """The next step to be computed is that one."""
