"""Separates the work that all candidates share from the work that each does for itself."""

from collections.abc import Sequence
from dataclasses import dataclass

from dynopt.ir.program import Carry, Program, Tape


@dataclass(frozen=True)
class Split:
    """`constants` and `series` are run once for the batch, and `lanes` reads their outputs.

    Its leaves are ("parameter", column), ("constant", index), ("table", (index, length)) and
    ("series", column).
    """

    constants: Program
    series: Program
    lanes: Program
    parameters: int
    open_ended: bool  # candidates end at different times


def split(program: Program, varied: Sequence[int], lanes: set[int], open_ended: bool) -> Split:
    columns = {setting: column for column, setting in enumerate(varied)}
    tape = Tape()
    new: dict[int, int] = {}
    constants: list[int] = []
    series: list[int] = []
    states = {state.slot: state for state in program.states}
    carried: list[Carry] = []

    def moved(slot: int) -> int:
        if slot not in new:
            new[slot] = copied(slot) if slot in lanes else fetched(slot)
        return new[slot]

    def copied(slot: int) -> int:
        op, args, data = program.code[slot]
        if slot in states:
            carried.append(states[slot])
            return tape.state(op)
        if op == "input":
            return tape.add("parameter", data=columns[data])
        return tape.add(op, *map(moved, args), data=data)

    def fetched(slot: int) -> int:
        op, args, _ = program.code[slot]
        if op in ("literal", "history") or (op == "row" and slot in program.moving):
            return copied(slot)
        if slot in program.moving:
            series.append(slot)
            return tape.add("series", data=len(series) - 1)
        if op == "row":
            constants.extend(args)
            return tape.add("table", data=(len(constants) - len(args), len(args)))
        constants.append(slot)
        return tape.add("constant", data=len(constants) - 1)

    for slot in sorted(lanes):
        moved(slot)
    outputs = [moved(slot) for slot in program.outputs]
    carries = [Carry(*map(moved, state)) for state in carried]
    stop = moved(program.stop) if open_ended else tape.literal(0)

    shared = Tape(program.code)
    never, at_once = shared.literal(0), shared.literal(1)
    series_stop = never if open_ended else program.stop
    return Split(
        Program(shared.code, program.states, constants, at_once, {}).pruned(),
        Program(shared.code, program.states, series, series_stop, {}).pruned(),
        Program(tape.code, carries, outputs, stop, {}),
        len(varied),
        open_ended,
    )
