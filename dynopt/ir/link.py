"""Sorts the part of a graph that some outputs need into a program, and finds its loops."""

from collections.abc import Sequence

from dynopt.diagnostics.problems import Problems
from dynopt.ir.graph import ENDING, START, STEP, Node, State, Variable, during, held, literal, total
from dynopt.ir.program import Carry, Program, Tape
from dynopt.ir.system import System

# For each method: how far into the step each stage lies, and the weight of its rate.
INTEGRATION = {
    "euler": ((0.0, 1.0),),
    "rk2": ((0.0, 0.0), (0.5, 1.0)),
    "rk4": ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)),
}

_STAND_INS = ("variable", "state", "history", "during", "starting", "stage", "alias", "ending")

Reading = tuple[Node, int]  # a node in a phase


def link(system: System, outputs: Sequence[Node]) -> Program:
    linker = _Linker(system)
    slots = [linker.slot(output, STEP) for output in outputs]
    stop = linker.slot(linker.stop, STEP)
    conditions = {owner: linker.slot(node, STEP) for owner, node in system.conditions.items()}
    # Linking a state's next value can find more states, so the list grows as it is read.
    nexts = [linker.slot(linker.next_of(state), STEP) for state, _ in linker.states]
    carries = [
        Carry(slot, linker.slot(state.start, START), next_)
        for (state, slot), next_ in zip(linker.states, nexts, strict=True)
    ]
    linker.problems.raise_errors()
    needed = Program(linker.tape.code, carries, slots, stop, {}).upstream([*slots, stop])
    watched = linker.watched(needed, conditions)
    return Program(linker.tape.code, carries, slots, stop, watched).pruned()


class _Linker:
    def __init__(self, system: System) -> None:
        self.dt = system.clock.dt
        self.stages = INTEGRATION[system.integration]
        self.overrides, self.stop = system.overrides, system.stop or system.clock.stop
        self.tape = Tape()
        self.slots: dict[Reading, int] = {}
        self.states: list[tuple[State, int]] = []
        self.variables: list[tuple[Variable, int]] = []
        self.problems = Problems()
        self.looped: set[Variable] = set()

    def slot(self, root: Node, phase: int) -> int:
        """Depth first, without recursion: a chain of equations can be thousands long."""
        slots = self.slots
        path: dict[Reading, list[Reading]] = {}
        stack = [(root, phase)]
        while stack:
            reading = stack[-1]
            if reading in slots:
                stack.pop()
            elif reading in path:
                args = [slots.get(need, 0) for need in path.pop(reading)]
                slots[stack.pop()] = self._emit(*reading, args)
            else:
                path[reading] = needs = self._needs(*reading)
                for need in reversed(needs):
                    if need in path:
                        self._report_loop(list(path), need)
                    elif need not in slots:
                        stack.append(need)
        return slots[root, phase]

    def watched(self, needed: set[int], conditions: dict[Variable, int]) -> dict[int, Variable]:
        """The slots that must stay finite, each with the variable to blame."""
        named = [(v, slot, v.private) for v, slot in self.variables]
        owned = [(state.owner, slot, True) for state, slot in self.states if state.owner]
        watched: dict[int, Variable] = {}
        for variable, slot, is_part in named + owned:
            if slot in needed:
                if is_part and variable in conditions:
                    slot = self.tape.add("select", conditions[variable], slot, self.tape.literal(0))
                watched.setdefault(slot, variable)
        return watched

    def _needs(self, node: Node, phase: int) -> list[Reading]:
        if isinstance(node, Variable):
            return [(node.start if phase == START and node.start else node.value, phase)]
        if isinstance(node, State):
            if phase == START:
                return [(node.start, START)]
            return [] if phase == STEP else [(self._in_stage(node, phase), STEP)]
        if node.op == "input" and node.data in self.overrides:
            return [(self.overrides[node.data], phase)]
        if node.op == "during":
            return [(node.args[0], START if phase == START else node.data)]
        if node.op == "starting":
            return [(node.args[phase != START], phase)]
        if node is ENDING:
            return [(self.stop, phase)]
        if node.op == "stage":
            moved = phase > STEP
            return [(held(node.args[0]) * self.stages[phase][0] if moved else literal(0), STEP)]
        return [(arg, phase) for arg in node.args]

    def _emit(self, node: Node, phase: int, args: list[int]) -> int:
        if isinstance(node, State) and phase == STEP:
            self.states.append((node, self.tape.state(node.op)))
            return self.states[-1][1]
        if isinstance(node, Variable) and phase <= STEP and node.kind not in ("table", "data"):
            self.variables.append((node, args[0]))
        if node.op in _STAND_INS or (node.op == "input" and args):
            return args[0]
        if self.looped:
            return self.tape.literal(0)
        return self.tape.add(node.op, *args, data=node.data)

    def _in_stage(self, state: State, stage: int) -> Node:
        if state.rate is None:
            return state
        return state + self.dt * self.stages[stage][0] * during(stage - 1, state.rate)

    def next_of(self, state: State) -> Node:
        if state.rate is None or len(self.stages) == 1:
            return state.next
        weights = [weight for _, weight in self.stages]
        rates = [
            weight * during(stage, state.rate) for stage, weight in enumerate(weights) if weight
        ]
        return state + self.dt * (total(rates) / sum(weights))

    def _report_loop(self, path: list[Reading], repeated: Reading) -> None:
        loop = [node for node, _ in path[path.index(repeated) :] if isinstance(node, Variable)]
        if self.looped.isdisjoint(loop):
            first = min(range(len(loop)), key=lambda i: _position(loop[i]))
            names = [variable.name for variable in (*loop[first:], *loop[: first + 1])]
            chain = f"{names[0]} needs " + ", which needs ".join(names[1:])
            if repeated[1] == START:
                message = f"These start values depend on each other: {chain}. Give one its own."
            else:
                message = (
                    f"These equations form a simultaneous loop: {chain}. "
                    "A feedback loop must pass through a level or a delay."
                )
            self.problems.error(message, loop[first].span)
        self.looped.update(loop)


def _position(variable: Variable) -> int:
    return variable.span.start if variable.span else 1 << 62
