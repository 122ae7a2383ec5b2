"""The part of a run before any parameter acts is the same for all candidates: do it once."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from dynopt import limits
from dynopt.engine.interpreter import Interpreter
from dynopt.ir.program import Carry, Program, Tape, reach


def without_prefix(
    program: Program, values: Sequence[float], varied: Sequence[int]
) -> tuple[Program, list[float]]:
    """A program that starts where the parameters first reach a state, and its inputs.

    That step is found by a run with NaN for every parameter, since NaN spreads to all it affects.
    No step is skipped in which a watched value is NaN, since a candidate could fail there.
    """
    if not _may_wait(program, set(varied)):
        return program, list(values)
    unknown = [math.nan if setting in varied else value for setting, value in enumerate(values)]
    slots = [state.slot for state in program.states]
    watched = sorted(program.watched.keys() & program.moving)
    run = Interpreter(replace(program, outputs=slots + watched), strict=True)
    known: tuple[float, ...] = ()
    steps = 0
    for step in islice(run.steps(unknown), limits.OPEN_ENDED_STEPS):
        if not math.isfinite(sum(step[: len(slots)])):
            break
        known, steps = step[: len(slots)], steps + 1
        if not math.isfinite(sum(step)):
            break
    if steps <= 1:
        return program, list(values)
    tape = Tape(program.code)
    starts = (tape.add("input", data=len(values) + number) for number in range(len(known)))
    carries = [
        Carry(state.slot, start, state.next)
        for state, start in zip(program.states, starts, strict=True)
    ]
    rest = replace(
        program, code=tape.code, states=carries, most_steps=program.most_steps - (steps - 1)
    )
    return rest.pruned(), [*values, *known]


def _may_wait(program: Program, varied: set[int]) -> bool:
    """A quick test: no history to carry over, and a choice between every parameter and the
    states."""
    if any(op == "history" for op, _, _ in program.code):
        return False
    code, nexts = program.code, [state.next for state in program.states]
    surely = reach(
        nexts,
        lambda s: (
            code[s].args[:1]
            if code[s].op == "select"
            else ()
            if code[s].op == "row"
            else code[s].args
        ),
    )
    return not any(code[slot].op == "input" and code[slot].data in varied for slot in surely)
