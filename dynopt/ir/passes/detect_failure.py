"""Makes a trial's outputs tell the whole story of its run: whether it failed, and how it ended."""

import math
from collections.abc import Iterable
from dataclasses import replace

from dynopt.ir.primitives import PRIMITIVES
from dynopt.ir.program import Carry, Program, Tape, reach

_CHOICES = {"select", "min", "max", "lt", "le", "eq", "lookup", "row"}
_ALARMS_IN_A_CHAIN = 24  # a longer chain would hold the step up


def failing_loudly(program: Program, lanes: set[int]) -> Program:
    """Every output becomes NaN exactly if a watched slot was ever not finite.

    All of them are looked at in the last step. Before that, most overflows end up in a level and
    stay there, and cost nothing to find. Only a value that MIN, a division or the like could
    swallow is added, times zero, to a state of its own.
    """
    suspects = program.watched.keys() - _vouched(program, lanes)
    tape = Tape(program.code)
    zero = tape.literal(0)

    def alarm(start: int, slots: Iterable[int]) -> int:
        for slot in slots:
            start = tape.add("alarm", slot, start)
        return start

    states, last = list(program.states), _outermost(program, suspects, set(), {})
    passing = _passing(program, suspects)
    for group in ([s for s in passing if s not in lanes], [s for s in passing if s in lanes]):
        chains = math.ceil(len(group) / _ALARMS_IN_A_CHAIN)
        for chain in range(chains):
            state = tape.state()
            states.append(Carry(state, zero, alarm(state, group[chain::chains])))
            last.append(state)
    # What all candidates share comes first, so that its alarms are computed once.
    alarmed = Program(tape.code, states, [], program.stop, {}).downstream(lanes)
    failed = alarm(zero, sorted(last, key=lambda slot: (slot in alarmed, slot)))
    outputs = [tape.add("add", output, failed) for output in program.outputs]

    # An alarm comes right after its value, which then need not be kept.
    places = list(range(len(program.code)))
    for _, args, _ in tape.code[len(places) :]:
        places.append(max((places[arg] for arg in args), default=0))
    return Program(tape.code, states, outputs, program.stop, {}).pruned(places.__getitem__)


def _vouched(program: Program, lanes: set[int]) -> set[int]:
    """The slots that are finite for sure, or else are mere choices between watched values."""
    vouched: set[int] = set()
    for slot, (op, args, data) in enumerate(program.code):
        if (
            (op == "literal" and math.isfinite(data))
            or (op == "input" and slot not in lanes)
            or (op in _CHOICES and all(arg in vouched or arg in program.watched for arg in args))
        ):
            vouched.add(slot)
    return vouched


def _passing(program: Program, suspects: set[int]) -> list[int]:
    """The moving suspects whose overflow could be gone by the last step."""
    carried = {
        state.slot: state.next
        for state in program.states
        if state.slot in program.watched and program.code[state.slot].op == "state"
    }
    levels = {slot for slot, next_ in carried.items() if _keeps(program, slot, next_)}
    return _outermost(program, suspects & program.moving, levels, carried)


def _keeps(program: Program, state: int, next_: int) -> bool:
    """Does the state's overflow show in its next value? Earlier slots cannot have read it."""
    return state in reach([next_], lambda slot: shown_in(program, slot) if slot > state else ())


def _outermost(
    program: Program, slots: set[int], known: set[int], carried: dict[int, int]
) -> list[int]:
    """Enough of the slots that an overflow in any of them shows in one of these, or in `known`.

    It may show a step later, through the states in `carried`.
    """
    covered: set[int] = set()

    def sources(slot: int) -> list[int]:
        found = [carried[slot]] if slot in carried else shown_in(program, slot)
        return [source for source in found if source not in covered]

    covered |= reach(known, sources)
    chosen = []
    for slot in sorted(slots, reverse=True):
        if slot not in covered:
            chosen.append(slot)
            covered |= reach([slot], sources)
    return chosen[::-1]


def shown_in(program: Program, slot: int) -> list[int]:
    """The arguments whose overflow always shows in the slot."""
    op, args, _ = program.code[slot]
    return [args[i] for i in PRIMITIVES[op].spreads] if op in PRIMITIVES else []


def latched(program: Program) -> Program:
    """For candidates that end at different times: each keeps the outputs of its own last step.

    A last output is added, which says whether the candidate has ended.
    """
    tape = Tape(program.code)
    zero, one = tape.literal(0), tape.literal(1)
    ended = tape.state()
    states = [*program.states, Carry(ended, zero, tape.add("select", ended, one, program.stop))]
    outputs = []
    for output in program.outputs:
        kept = tape.state()
        outputs.append(tape.add("select", ended, kept, output))
        states.append(Carry(kept, zero, outputs[-1]))
    outputs.append(tape.add("select", ended, one, program.stop))
    return replace(program, code=tape.code, states=states, outputs=outputs, stop=ended)
