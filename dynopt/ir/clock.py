"""Time, and the states that move with it."""

from dynopt.ir.graph import (
    Node,
    State,
    Value,
    equal,
    held,
    initial,
    nearest,
    select,
    starting_as,
)


class Clock:
    def __init__(self, start: Node, dt: Node, final: Node, steady: bool = True) -> None:
        """`steady` says that DT does not change during the run."""
        self.start, self.dt, self.final = initial(start), dt, final
        self.step = State(0)
        self.step.next = self.step + 1
        self.first = equal(self.step, 0)
        if steady:
            elapsed = self.step * dt
        else:
            elapsed = State(0)
            elapsed.next = elapsed + dt
        # The beginning of the current step; `time` also moves through Runge-Kutta stages.
        self.grid = starting_as(self.start, held(_tidy(self.start, elapsed)))
        self.time = starting_as(self.start, self.grid + Node("stage", dt))
        self.stop = self.reached(final)

    def reached(self, time: Value) -> Node:
        """True from the step nearest to `time` on."""
        return self.grid + self.dt / 2 >= time

    def integrate(self, state: State, rate: Node) -> State:
        state.rate, state.next = rate, state + self.dt * rate
        return state


def _tidy(start: Node, elapsed: Node) -> Node:
    """Round off the error in start + elapsed, so that 3 steps of 0.1 equal the 0.3 in a CLIP."""
    time = start + elapsed
    rounded = nearest(time * 1e9) / 1e9
    return select(abs(rounded - time) <= (abs(start) + elapsed) * 1e-15, rounded, time)
