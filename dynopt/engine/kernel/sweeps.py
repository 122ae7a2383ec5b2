"""Finds the outputs that read one history at many steps, as a fit's do, and so can be a loop."""

from typing import NamedTuple

import numpy as np

from dynopt.ir.program import Program


class Sweep(NamedTuple):
    columns: range
    history: int
    now: int  # the slot that the history records
    first_constant: int  # the steps to read lie side by side among the constants


def sweeps_in(program: Program) -> list[Sweep]:
    code, sweeps = program.code, list[Sweep]()
    columns = np.flatnonzero(code.is_op("recorded")[program.outputs])
    is_constant = code.is_op("constant")
    lines = code.instructions(program.outputs[columns])
    for column, (_, _, (history, step, now), _) in zip(columns.tolist(), lines, strict=True):
        if not is_constant[step]:
            continue
        first = sweeps[-1].columns.start if sweeps else column
        longer = Sweep(range(first, column), history, now, int(code.data[step]) - (column - first))
        if sweeps and sweeps[-1] == longer:
            sweeps[-1] = longer._replace(columns=range(first, column + 1))
        else:
            sweeps.append(Sweep(range(column, column + 1), history, now, int(code.data[step])))
    return sweeps


def compiled_size(program: Program) -> int:
    """In instructions. A sweep saves two for each of its outputs but the first."""
    return len(program.code) - sum(2 * (len(sweep.columns) - 1) for sweep in sweeps_in(program))
