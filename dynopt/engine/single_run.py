"""Single runs: records trajectories, applies the model's checks, and names what went wrong."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, Problem, Problems
from dynopt.diagnostics.source import Span
from dynopt.engine.interpreter import Interpreter
from dynopt.ir.graph import Node, Variable
from dynopt.ir.link import link
from dynopt.ir.program import start_values
from dynopt.ir.system import Check, System


@dataclass
class Trace:
    """Recorded rows, one after another in `values`; each starts with its time."""

    width: int
    values: "array[float]" = field(default_factory=lambda: array("d"))
    rows: dict[str, list[int]] = field(default_factory=dict)  # those due for each kind of output
    warnings: list[Problem] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.values) // self.width


class RunFailed(ModelError):
    """A variable overflowed or became undefined."""

    warnings: Sequence[Problem] = ()  # those given before it did, which may hold the cause


class RunRefused(RunFailed):
    """The run broke one of the model's rules, such as the range of a table."""


class Simulator:
    def __init__(
        self,
        system: System,
        outputs: Sequence[Node],
        at_end: Sequence[Node] = (),
        checked: bool = True,
    ) -> None:
        """`run` records the outputs, and `final` gives those `at_end`. Unless `checked`, only the
        checks that are errors are made."""
        self.system, clock = system, system.clock
        errors = [check for check in system.checks if check.severity == "error"]
        self.checks = system.checks if checked else errors
        nodes: list[Node] = []

        def columns(more: Iterable[Node]) -> slice:
            first = len(nodes)
            nodes.extend(more)
            return slice(first, len(nodes))

        self._row = columns([clock.time, *outputs])
        self._clock = columns([clock.dt, clock.final])
        self._periods = columns(system.periods.values())
        self._broken = columns(check.broken for check in self.checks)
        self._told = columns(value for check in self.checks for value in check.values)
        each_step = slice(len(nodes))
        last_step = columns(at_end)
        self.program = program = link(system, nodes + [check.as_alarm() for check in errors])
        self.at_end = program.outputs[last_step]
        self.has_steady_clock = program.moving.isdisjoint(program.outputs[self._clock])
        self.most_steps = limits.STEPS if self.has_steady_clock else limits.OPEN_ENDED_STEPS
        self._watched = sorted(program.watched.keys() & program.moving)
        self._watch = slice(each_step.stop, each_step.stop + len(self._watched))
        self._interpreter = Interpreter(
            replace(program, outputs=[*program.outputs[each_step], *self._watched]), self.at_end
        )

    def final(self, values: Sequence[float]) -> tuple[float, ...]:
        for step in self._steps(values, []):
            last = step
        return last[self._watch.stop :]

    def start(self, values: Sequence[float]) -> list[Problem]:
        """Compute only the first step, and give its warnings."""
        warnings: list[Problem] = []
        next(self._steps(values, warnings))
        return warnings

    def start_errors(self, values: Sequence[float]) -> list[Problem]:
        """The checks that fail at once, even in a model that is only partly defined."""
        found = self._apply_checks(
            next(self._interpreter.steps(values)), set(range(len(self.checks)))
        )
        return [problem for problem in found if problem.severity == "error"]

    def run(self, values: Sequence[float], every: float | None = None) -> Trace:
        """The "results" rows come `every` so often, else at the model's own interval."""
        trace = Trace(self._row.stop)
        schedules = {kind: _Schedule() for kind in ("results", *self.system.periods)}
        trace.rows = {kind: [] for kind in schedules}
        for step in self._steps(values, trace.warnings):
            time, dt = step[0], step[self._clock.start]
            periods = dict(zip(self.system.periods, step[self._periods], strict=True))
            periods["results"] = every or _own_interval(periods, dt)
            if not trace.values:
                self._refuse_certain_excess(step, periods.values())
            due = [kind for kind in schedules if schedules[kind].due(time, dt, periods[kind])]
            if due:
                self._record(trace, step, due)
        if not trace.values or trace.values[-trace.width] != time:
            self._record(trace, step, [])
        if trace.rows["results"][-1:] != [len(trace) - 1]:
            trace.rows["results"].append(len(trace) - 1)
        return trace

    def _refuse_certain_excess(self, first: tuple[float, ...], periods: Iterable[float]) -> None:
        """Where the number of rows is known from the start, there is no need to run."""
        outputs = self.program.outputs
        if self.program.moving.isdisjoint([*outputs[self._clock], *outputs[self._periods]]):
            dt, final = first[self._clock]
            interval = max(min(period for period in periods if period > 0), dt)
            _hold_output((final - first[0]) / interval * self._row.stop)

    def _record(self, trace: Trace, step: tuple[float, ...], kinds: list[str]) -> None:
        _hold_output(len(trace.values))
        for kind in kinds:
            trace.rows[kind].append(len(trace))
        trace.values.extend(step[self._row])

    def _steps(
        self, values: Sequence[float], warnings: list[Problem]
    ) -> Iterator[tuple[float, ...]]:
        untold = set(range(len(self.checks)))
        broken: tuple[float, ...] = ()
        try:
            for count, step in enumerate(self._interpreter.steps(values)):
                if step[self._broken] != broken:
                    broken = step[self._broken]
                    warnings += self._apply_checks(step, untold)
                    if Problems(warnings).of("error"):
                        raise RunRefused(Problems(warnings))
                if count == 0:
                    self._check_start(values, step[0])
                    self._check_clock(step[0], *step[self._clock])
                if not math.isfinite(sum(step[self._watch])):
                    self._blame(dict(zip(self._watched, step[self._watch], strict=True)), step[0])
                if count > self.most_steps:
                    message = f"The run has not ended after the limit of {self.most_steps:,} steps."
                    raise RunFailed.about(message, _span(self.system.clock.final))
                yield step
        except RunFailed as failure:
            failure.warnings = [problem for problem in warnings if problem.severity != "error"]
            raise

    def _apply_checks(self, step: tuple[float, ...], untold: set[int]) -> list[Problem]:
        told = iter(step[self._told])
        found = []
        for index, (check, broken) in enumerate(zip(self.checks, step[self._broken], strict=True)):
            values = [next(told) for _ in check.values]
            if broken == 1 and index in untold:
                untold.remove(index)
                found.append(_problem(check, step[0], values))
        return found

    def _check_start(self, values: Sequence[float], time: float) -> None:
        slots = start_values(self.program, values)
        fixed = sorted(self.program.watched.keys() - self.program.moving)
        self._blame({slot: slots[slot] for slot in fixed}, time)

    def _check_clock(self, start: float, dt: float, final: float) -> None:
        clock = self.system.clock
        if not dt > 0:
            raise RunRefused.about(f"The time step is {dt:g}. It must be above 0.", _span(clock.dt))
        if self.has_steady_clock and (final - start) / dt > limits.STEPS:
            message = (
                f"From {start:g} to {final:g} in steps of {dt:g} is past the limit of "
                f"{limits.STEPS:,} steps."
            )
            raise RunRefused.about(message, _span(clock.dt))
        if self.has_steady_clock and final < start:
            message = f"The run would end at {final:g}, before its start at {start:g}."
            raise RunRefused.about(
                message + " This is a final time, not a duration.", _span(clock.final)
            )

    def _blame(self, slots: Mapping[int, float], time: float) -> None:
        """Slots are in the order of computation, so the first bad one is the cause."""
        for slot, value in slots.items():
            if not math.isfinite(value):
                variable = self.program.watched[slot]
                what = (
                    "infinite: look for a division by zero or for runaway growth"
                    if math.isinf(value)
                    else "undefined: look for 0/0, or the root or logarithm of a negative number"
                )
                raise RunFailed.about(
                    f"At time {time:g}, {variable.name} is {what}.", variable.span
                )


class _Schedule:
    """When output is due. A shorter period acts at once, a longer one after the next output, and
    0 turns the output off."""

    def __init__(self) -> None:
        self.last, self.period = -math.inf, 0.0

    def due(self, time: float, dt: float, period: float) -> bool:
        if not period > 0:
            self.last = -math.inf
            return False
        scheduled = self.last + min(period, self.period)
        if time + dt / 2 < scheduled:
            return False
        self.last, self.period = scheduled if scheduled > time - dt else time, period
        return True


def _hold_output(values: float) -> None:
    if values > limits.OUTPUT_VALUES:
        raise ModelError.about(
            f"The results pass the limit of {limits.OUTPUT_VALUES:,} values. "
            "Ask for fewer with --vars or --every."
        )


def _own_interval(periods: Mapping[str, float], dt: float) -> float:
    return next((period for period in periods.values() if period > 0), dt)


def _problem(check: Check, time: float, values: list[float]) -> Problem:
    return Problem(check.describe(time, *values), check.span, check.severity)


def _span(node: Node) -> Span | None:
    return node.span if isinstance(node, Variable) else None
