"""Why candidates failed, and what to change so that they do not."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from dynopt.diagnostics.problems import ModelError, Problem, counted, listed
from dynopt.engine.single_run import RunFailed
from dynopt.search.driver import Outcome
from dynopt.studies.execution.scorer import Scorer

_MOST_NAMED, _PLACES = 4, 64
_ADVICE = "Mend that cause, or narrow the ranges on the VARY cards."


def about_failures(scorer: Scorer, outcome: Outcome, best: list[float] | None) -> Iterator[str]:
    """`best` holds the inputs of a run that works."""
    if not outcome.failures:
        return
    failed = _inputs(scorer, outcome)
    count = f"{outcome.failures:,} of {counted(outcome.simulations, 'candidate')}"
    parts = [f"{count} failed, and were ranked last.", *cause_of(scorer, failed)]
    edges = list(_edges(scorer, failed[0], best)) if best else []
    if edges:
        parts.append(f"From the best values, runs fail {listed(edges, 'or')}.")
    if 2 * outcome.failures > outcome.simulations:
        parts.append(_ADVICE)
    yield " ".join(parts)


def all_failed(scorer: Scorer, outcome: Outcome) -> ModelError:
    tried = f"All of the {counted(outcome.simulations, 'run')} tried failed."
    found = _commonest(scorer, _inputs(scorer, outcome))
    if found is None:
        return ModelError.about(tried)
    inputs, error = found
    summary = Problem(f"{tried} The one shown had {_values(scorer, inputs)}. {_ADVICE}")
    return ModelError([*error.problems, *_earlier_warnings(scorer, inputs), summary])


def cause_of(scorer: Scorer, failed: Sequence[list[float]]) -> Iterator[str]:
    """Explains why runs fail, from the inputs of a few candidates that did."""
    if found := _commonest(scorer, failed):
        inputs, error = found
        yield f"With {_values(scorer, inputs)}: {error.problems[0].brief}"
        yield from (warning.brief for warning in _earlier_warnings(scorer, inputs)[:1])


def _inputs(scorer: Scorer, outcome: Outcome) -> list[list[float]]:
    space = scorer.space
    return [space.applied(space.decode(point), scorer.study.values) for point in outcome.failed]


def _commonest(
    scorer: Scorer, failed: Sequence[list[float]]
) -> tuple[list[float], RunFailed] | None:
    """Reruns them in the interpreter, and gives one that fails where most of them do."""
    by_place: dict[object, list[tuple[list[float], RunFailed]]] = defaultdict(list)
    for inputs in failed:
        try:
            scorer.judge(inputs)
        except RunFailed as error:
            by_place[error.problems[0].span].append((inputs, error))
    return max(by_place.values(), key=len)[0] if by_place else None


def _earlier_warnings(scorer: Scorer, inputs: list[float]) -> list[Problem]:
    """What the run warned of before it failed, such as too long a time step."""
    try:
        scorer.study.case.simulate(inputs, every=np.inf)
    except RunFailed as error:
        return list(error.warnings)
    return []


def _values(scorer: Scorer, inputs: list[float]) -> str:
    named = [f"{name}={value:.4g}" for name, value in scorer.space.named(inputs).items()]
    return ", ".join(named[:_MOST_NAMED]) + (" and so on" if len(named) > _MOST_NAMED else "")


def _edges(scorer: Scorer, failed: list[float], best: list[float]) -> Iterator[str]:
    """Finds where runs begin to fail, as each parameter goes from its best to its failed value."""
    space = scorer.space
    start, end = space.encode(space.own(best)), space.encode(space.own(failed))
    axes = np.flatnonzero(start != end)[:_PLACES]
    points = np.tile(start, (len(axes), 1))
    points[np.arange(len(axes)), axes] = end[axes]
    fatal = scorer.measure(space.decode(points)).violation == np.inf if len(axes) else []
    for axis in axes[fatal][:_MOST_NAMED]:
        line = np.tile(start, (_PLACES, 1))
        line[:, axis] += (end[axis] - start[axis]) * np.geomspace(1e-6, 1, _PLACES)
        values = space.decode(line)
        first = int((scorer.measure(values).violation == np.inf).argmax())
        moves = "rises" if end[axis] > start[axis] else "falls"
        yield f"when {space.parameters[axis].name} {moves} to about {values[first, axis]:.3g}"
