"""Which element acts directly on which. Linking merges equal values, so this keeps them apart."""

from dataclasses import dataclass

import numpy as np

from dynopt.arrays import Indices
from dynopt.ir.elements import Elements
from dynopt.ir.expansion import Expansion
from dynopt.ir.graph import Node, State, Variable, given_or
from dynopt.ir.link import flattened
from dynopt.ir.primitives import CODES
from dynopt.ir.program import NEXT
from dynopt.ir.system import System
from dynopt.native.loops import Items, Loop

_NOBODY = -1
_ALIAS, _STATE, _HISTORY = CODES["alias"], CODES["state"], CODES["history"]


@dataclass(frozen=True)
class CausalGraph:
    """Each link runs from a cause to an effect, which are positions among the elements."""

    elements: Elements
    causes: Indices
    effects: Indices

    def causes_of(self, variable: Variable) -> Elements:
        own = self.elements.serials[self.effects] == variable.serial
        return self.elements.subset(self.causes[own])


class _Flowing(Expansion):
    def next_of(self, state: State) -> Node:
        """A stock is moved by its flows, and the time step only says how often."""
        return given_or(state.rate, state.next)


def causal_graph(system: System) -> CausalGraph:
    """Links pass through delays and macros, but not through start values."""
    elements = system.in_order.where(lambda variable: not variable.private)
    expansion = _Flowing(system, named=True)
    slots = flattened([expansion.slots(elements.read())])
    expansion.carry_states()
    ops, starts, args, data = expansion.draft.arrays()
    owners, stack = np.full(len(ops), _NOBODY, np.int32), np.empty(len(args) + len(ops), np.int32)
    owners[slots] = np.arange(len(slots))

    def trace(links: Indices) -> int:
        seen_by = np.full(len(ops), _NOBODY, np.int32)
        program, room = (ops, starts, args, data), len(links)
        return _tracing(
            len(ops), *program, len(slots), slots, owners, seen_by, stack, links.ravel(), room
        )

    links = np.empty((trace(np.empty((0, 2), np.intp)), 2), np.intp)
    trace(links)
    return CausalGraph(elements, causes=links[:, 0], effects=links[:, 1])


def _trace(
    ops: Items,
    starts: Items,
    args: Items,
    data: Items,
    count: int,
    slots: Items,
    owners: Items,
    seen_by: Items,
    stack: Items,
    links: Items,
    room: int,
) -> int:
    """Goes back from each element to the nearest others. Gives the number of links."""
    found = 0
    for effect in range(count):
        stack[0], top = int(data[slots[effect]]), 1
        while top:
            top -= 1
            slot = stack[top]
            if seen_by[slot] == effect:
                continue
            seen_by[slot] = effect
            if owners[slot] != _NOBODY:
                if found < room:
                    links[2 * found], links[2 * found + 1] = owners[slot], effect
                found += 1
            elif ops[slot] == _ALIAS:
                stack[top] = int(data[slot])
                top += 1
            else:
                first = starts[slot] + (NEXT if ops[slot] in (_STATE, _HISTORY) else 0)
                for edge in range(starts[slot + 1] - 1, first - 1, -1):
                    stack[top] = args[edge]
                    top += 1
    return found


_tracing = Loop(_trace, seconds_each=1e-6)
