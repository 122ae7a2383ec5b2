"""Makes a trial's outputs tell the whole story of its run: whether it failed, and how it ended."""

import numpy as np

from dynopt.arrays import Mask, Slots
from dynopt.ir.draft import Draft
from dynopt.ir.program import NEXT, Code, Program
from dynopt.ir.walks import spans

_ALARMS_IN_A_CHAIN = 24  # a longer chain would hold the step up
_DEEPEST_LEVEL = 6  # operations between a level and its next value; a deeper one gets an alarm


def failing_loudly(program: Program, lanes: Mask) -> Program:
    """Adds an output, which is NaN if a watched slot was ever not finite, and otherwise 0.

    All of them are looked at in the last step. Before that, most overflows end up in a level and
    stay there, and cost nothing to find. Only a value that MIN, a division or the like could
    swallow is added, times zero, to a state of its own.
    """
    code, draft = program.code, Draft(program)
    watched, shows = code.marking(program.watched), code.edges_with("spreads")
    suspects = watched & _doubtful(code, watched, lanes)
    passing = _passing(code, suspects & code.moving, watched, shows)
    last = _outermost(code, suspects, shows)
    # What all candidates share comes first, so that its alarms are computed once.
    groups = [np.array([draft.literal(0)], np.int32)]
    for side in (~lanes, lanes):
        groups += [code.where(last & side), _alarms(draft, code.where(passing & side))]
    items = np.concatenate(groups)
    failed = draft.folds("alarm", items, np.array([len(items)]))
    return draft.finish(np.concatenate([program.outputs, failed]), watched=())


def _alarms(draft: Draft, slots: Slots) -> Slots:
    """States that turn to NaN once any of the slots is not finite."""
    firsts = np.arange(0, len(slots), _ALARMS_IN_A_CHAIN)
    if not len(firsts):
        return slots
    states = draft.state((len(firsts),))
    lengths = np.diff(firsts, append=len(slots)) + 1
    raised = draft.folds("alarm", np.insert(slots, firsts, states), lengths)
    draft.carry(states, draft.literal(0), raised)
    return states


def _doubtful(code: Code, watched: Mask, lanes: Mask) -> Mask:
    """All but what is finite for sure, or is a mere choice between watched values."""
    bounded = code.has("bounded")
    sure = (code.is_op("literal") & np.isfinite(code.data)) | (code.is_op("input") & ~lanes)
    return code.downstream(~sure & ~bounded, bounded[code.users()] & ~watched[code.args])


def _passing(code: Code, suspects: Mask, watched: Mask, shows: Mask) -> Mask:
    """Enough of the suspects whose overflow could be gone by the last step."""
    states = code.where(code.is_op("state") & watched)
    shows_later = shows.copy()
    shows_later[code.starts[states] + NEXT] = True
    levels = code.marking(_keeping(code, states, shows))
    rest = suspects & ~code.upstream(levels, shows_later)
    chosen = _outermost(code, rest, shows_later)
    # States that pass an overflow round in a ring have no outermost.
    return chosen | _outermost(code, rest & ~code.upstream(chosen, shows_later), shows)


def _keeping(code: Code, states: Slots, shows: Mask) -> Slots:
    """Those whose overflow shows in their own next value."""
    kept, owners, slots = code.marking(), states, code.arg(states, NEXT)
    for _ in range(_DEEPEST_LEVEL):
        kept[owners[slots == owners]] = True
        further = ~kept[owners] & ~code.is_op("row")[slots]
        owners, slots = owners[further], slots[further]
        edges = spans(code.starts[slots], code.counts(slots))
        owners, slots = np.repeat(owners, code.counts(slots)), code.args[edges]
        owners, slots = owners[shows[edges]], slots[shows[edges]]
    return code.where(kept)


def _outermost(code: Code, slots: Mask, shows: Mask) -> Mask:
    """Those whose overflow does not show in another of them."""
    inner = code.marking(code.args[shows & slots[code.users()]])
    return slots & ~code.upstream(inner, shows)


def latched(program: Program) -> Program:
    """For candidates that end at different times: each keeps the outputs of its own last step.

    A last output is added, which says whether the candidate has ended.
    """
    draft = Draft(program)
    zero, one = draft.literal(0), draft.literal(1)
    ended, kept = draft.state(), draft.state(program.outputs.shape)
    has_ended = draft.add("select", ended, one, program.stop)
    outputs = draft.add("select", ended, kept, program.outputs)
    draft.carry(ended, zero, has_ended)
    draft.carry(kept, zero, outputs)
    return draft.finish(np.append(outputs, has_ended), stop=ended)
