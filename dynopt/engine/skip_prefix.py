"""The part of a run before any parameter acts is the same for all candidates: do it once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynopt import limits
from dynopt.engine.back_ends import Stepper
from dynopt.engine.stepping import Job, Walk
from dynopt.ir.draft import Draft
from dynopt.ir.program import NEXT, Program
from dynopt.ir.walks import spans

_LIKELY_STEPS = 100


def without_prefix(
    program: Program, values: Sequence[float], varied: Sequence[int]
) -> tuple[Program, list[float]]:
    """A program that starts where the parameters first reach a state, and its inputs.

    That step is found by a run with NaN for every parameter, since NaN spreads to all it affects.
    No step is skipped in which a watched value is NaN, since a candidate could fail there.
    """
    if not _may_wait(program, varied):
        return program, list(values)
    unknown = np.array(values, float)
    unknown[list(varied)] = np.nan
    strict = _strict(program)
    stepper = Stepper(Job(strict, due=strict.stop))
    walk = _walked(stepper, unknown.tolist(), limits.OPEN_ENDED_STEPS)
    if walk.step and not np.isfinite(walk.read(strict.outputs)).all():
        walk = _walked(stepper, unknown.tolist(), walk.step - 1)
    if not walk.step:
        return program, list(values)
    draft, states = Draft(program), program.code.states
    starts = draft.leaf("input", len(values) + np.arange(len(states)))
    draft.carry(states, starts, program.code.arg(states, NEXT))
    rest = replace(draft.finish(), most_steps=program.most_steps - walk.step)
    return rest, [*values, *walk.read(strict.outputs).tolist()]


def _walked(stepper: Stepper, values: list[float], last: int) -> Walk:
    """Up to that step, the run's end, or the first step with a watched value that is not finite."""
    job, walk = stepper.job, stepper.begin(values, _LIKELY_STEPS)
    while True:
        walk.advance(last, np.empty((0, 0)), 0, job.alerts)
        ended = walk.step >= last or walk.read(np.array([job.program.stop]))[0] != 0
        if ended or not np.isfinite(walk.read(job.watched)).all():
            return walk


def _strict(program: Program) -> Program:
    """Its outputs are its states, and NaN spreads even through primitives that could ignore it."""
    code, draft = program.code, Draft(program)
    lenient = code.where(code.has("may_ignore_nan"))
    rows = code.where(code.is_op("row") & code.marking(code.all_args(lenient)))
    zero, summary = draft.literal(0), np.arange(len(code))
    lengths = code.counts(rows)
    items = np.insert(code.all_args(rows), np.cumsum(lengths) - lengths, zero)
    summary[rows] = draft.folds("alarm", items, lengths + 1)
    lengths = code.counts(lenient)
    args = summary[code.args[spans(code.starts[lenient], lengths)]]
    items = np.insert(args, np.cumsum(lengths) - lengths, draft.copies(lenient))
    draft.replace(lenient, draft.folds("alarm", items, lengths + 1))
    return draft.finish(code.states, watched=np.concatenate([program.watched, code.states]))


def _may_wait(program: Program, varied: Sequence[int]) -> bool:
    """A quick test: no history to carry over, and a choice between every parameter and the
    states."""
    code = program.code
    if code.is_op("history").any():
        return False
    sure = ~code.is_op("select", "row", "state")[code.users()]
    sure[code.starts[:-1][code.is_op("select")]] = True
    surely = code.upstream(code.marking(code.arg(code.states, NEXT)), sure)
    return not (surely & code.reading(varied)).any()
