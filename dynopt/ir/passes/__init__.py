"""Prepares a program for a batch of candidates that differ in a few inputs."""

from collections.abc import Sequence

from dynopt.ir.passes.detect_failure import failing_loudly, latched
from dynopt.ir.passes.fast_math import tuned
from dynopt.ir.passes.hoist_shared import Split, split
from dynopt.ir.program import Program


def for_batches(program: Program, varied: Sequence[int]) -> Split:
    lanes = program.reached_by(varied)
    open_ended = bool(lanes[program.stop])
    program = failing_loudly(program, lanes)
    if open_ended:
        program = latched(program)
    program = tuned(program, program.reached_by(varied))
    return split(program, varied, open_ended)
