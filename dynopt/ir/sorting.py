"""Puts instructions in order. It drops those that no root needs, and merges equal ones."""

import numpy as np
from numpy.typing import NDArray

from dynopt.arrays import Array, Slots
from dynopt.ir.primitives import CODES
from dynopt.ir.program import NEXT, Code, trait_table
from dynopt.native.loops import Items, Loop

UNUSED, _OPEN, _EMPTY = -1, -2, -1
_ALIAS, _STATE, _HISTORY = CODES["alias"], CODES["state"], CODES["history"]
_STIR, _LOW_BITS = 1_000_003, (1 << 40) - 1


class Cycle(Exception):
    """Each of these slots needs the next, and the last needs the first."""

    def __init__(self, slots: Slots) -> None:
        self.slots = slots


def sort(
    ops: NDArray[np.uint8], starts: Slots, args: Slots, data: Array, roots: Slots
) -> tuple[Code, Slots]:
    """The code, and each old slot's new one, or UNUSED."""
    size, states = len(ops), int(np.count_nonzero((ops == _STATE) | (ops == _HISTORY)))
    new, stack = np.full(size, UNUSED, np.int32), np.empty(size + 1, np.int32)
    queue = np.concatenate([roots, np.empty(states, np.int32)])
    table = np.full(1 << (size + size // 2).bit_length(), _EMPTY, np.int32)
    code = Code(
        np.empty(size, np.uint8),
        np.zeros(size + 1, np.int32),
        np.empty(len(args), np.int32),
        np.empty(size),
        np.empty(size, bool),
    )
    count = _sorting(
        size,
        *(ops, starts, args, data, data.view(np.int64), trait_table("moves").view(np.uint8)),
        *(queue, len(roots), new, stack, np.empty_like(stack), table, len(table) - 1),
        *(code.ops, code.starts, code.args, code.data.view(np.int64), code.moving.view(np.uint8)),
    )
    if count < 0:
        path, repeated = stack[: -count - 1], stack[-count - 1]
        raise Cycle(path[np.flatnonzero(path == repeated)[0] :])
    kept_args = code.args[: code.starts[count]]
    code = Code(
        code.ops[:count],
        code.starts[: count + 1],
        kept_args,
        code.data[:count],
        code.moving[:count],
    )
    nexts = code.starts[code.states] + NEXT
    code.args[nexts] = new[code.args[nexts]]
    return code, new


def _sort(
    ops: Items,
    starts: Items,
    args: Items,
    data: Items,
    bits: Items,
    moves: Items,
    queue: Items,
    queued: int,
    new: Items,
    stack: Items,
    visited: Items,
    table: Items,
    last_bucket: int,
    new_ops: Items,
    new_starts: Items,
    new_args: Items,
    new_bits: Items,
    moving: Items,
) -> int:
    """Depth first from each slot in the queue, which a state's next value joins at its end.

    Gives the number of instructions; or, on a cycle, minus the length of the stack that holds it.
    """
    count = served = 0
    while served < queued:
        stack[0], visited[0], top = queue[served], 0, 0
        served += 1
        if new[stack[0]] != UNUSED:
            continue
        new[stack[0]] = _OPEN
        while top >= 0:
            slot = stack[top]
            op, first, length = ops[slot], starts[slot], starts[slot + 1] - starts[slot]
            is_state = op in (_STATE, _HISTORY)
            needed = 1 if is_state or op == _ALIAS else length
            place = visited[top]
            while place < needed:
                arg = int(data[slot]) if op == _ALIAS else args[first + place]
                if new[arg] < 0:
                    break
                place += 1
            if place < needed:
                visited[top] = place + 1
                top += 1
                stack[top], visited[top] = arg, 0
                if new[arg] == _OPEN:
                    return -top - 1
                new[arg] = _OPEN
                continue
            top -= 1
            if op == _ALIAS:
                new[slot] = new[int(data[slot])]
                continue

            # Write it after the last instruction, where it stays unless it has a twin.
            end, is_moving = new_starts[count], moves[op]
            key = (bits[slot] ^ (bits[slot] >> 29) ^ op) & _LOW_BITS
            for place in range(needed):
                arg = new_args[end + place] = new[args[first + place]]
                key = (key * _STIR + arg) & _LOW_BITS
                is_moving |= moving[arg]
            twin = _EMPTY
            if is_state:
                queue[queued] = new_args[end + NEXT] = args[first + NEXT]
                queued += 1
            else:
                key = (key * _STIR) & _LOW_BITS
                bucket = (key ^ (key >> 19)) & last_bucket
                while table[bucket] != _EMPTY:
                    twin, other = table[bucket], new_starts[table[bucket]]
                    if new_ops[twin] == op and new_starts[twin + 1] - other == length:
                        place = 0
                        while place < length and new_args[other + place] == new_args[end + place]:
                            place += 1
                        if place == length and new_bits[twin] == bits[slot]:
                            break
                    twin, bucket = _EMPTY, (bucket + 1) & last_bucket
                if twin == _EMPTY:
                    table[bucket] = count
            if twin != _EMPTY:
                new[slot] = twin
                continue
            new_ops[count], new_bits[count], moving[count] = op, bits[slot], is_moving
            new[slot] = count
            count += 1
            new_starts[count] = end + length
    return count


_sorting = Loop(_sort, seconds_each=3e-6)
