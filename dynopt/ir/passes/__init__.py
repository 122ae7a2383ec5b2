"""Prepares a program for a batch of candidates that differ in a few inputs."""

from collections.abc import Sequence

from dynopt.ir.passes.detect_failure import failing_loudly, latched
from dynopt.ir.passes.fast_math import tuned
from dynopt.ir.passes.hoist_shared import Split, split
from dynopt.ir.program import Program


def for_batches(program: Program, varied: Sequence[int]) -> Split:
    program = failing_loudly(program, program.reached_by(varied))
    open_ended = program.stop in program.reached_by(varied)
    if open_ended:
        program = latched(program)
    program = tuned(program, program.reached_by(varied))
    return split(program, varied, program.reached_by(varied), open_ended)
