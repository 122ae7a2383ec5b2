"""Sectors that each pursue their own objective, and whether where they end is an equilibrium."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from dynopt import limits
from dynopt.arrays import Array, Indices, Mask
from dynopt.diagnostics.problems import ModelError
from dynopt.diagnostics.spelling import canonical
from dynopt.search import coevolution
from dynopt.search.driver import Outcome, complete
from dynopt.search.population.jade import differential_evolution
from dynopt.search.task import (
    Point,
    Scores,
    Task,
    Trials,
    embedded,
    latin_hypercube,
    limited,
    together,
)
from dynopt.studies.definition.study import Goal, Study
from dynopt.studies.execution.one_search import Judged, baseline_of, judged
from dynopt.studies.execution.penalties import AVERAGEABLE
from dynopt.studies.execution.runner import Runner
from dynopt.studies.execution.scorer import Scorer
from dynopt.studies.results import cautions
from dynopt.studies.results.failures import about_failures, all_failed
from dynopt.studies.results.finding import Finding

_POPULATION, _GENERATIONS, _MOST_COLLABORATIONS = 10, 150, 10_000
_SAMPLED = 256  # points, to see whether runs fail
_BATCH = 40_000  # runs, or one replicate's if that is more
_DEVIATION_RUNS, _WORTHWHILE = (
    400,
    1e-3,
)  # for each parameter; and the share of its cost that counts


@dataclass(kw_only=True)
class Sectors(Finding):
    baseline: Judged | None
    replicates: list[Judged]
    gains: Array  # replicates by sectors: how much each could better its objective alone
    partners: str
    comparison: dict[str, Any] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return "coevolution"

    def measures(self, point: Judged) -> dict[str, float]:
        """Each sector's objective, then what REPORT cards ask for."""
        own = {goal.sector: self.value(point, i) or 0.0 for i, goal in enumerate(self.study.goals)}
        return own | {
            f"{name} (reported)" if name in own else name: float(value)
            for name, value in zip(self.study.reports, point.measures.reports[0], strict=True)
        }

    def columns(self) -> dict[str, Array]:
        rows = [self.measures(point) for point in self.replicates]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def could_gain(self) -> Mask:
        costs = np.array([point.measures.costs[0] for point in self.replicates])
        # Near a cost of 0, any gain would be a large share of it.
        usual = np.minimum(abs(self.baseline.measures.costs[0]), 1) if self.baseline else 1
        return self.gains > _WORTHWHILE * abs(costs) + 1e-6 * np.where(usual, usual, 1)

    def to_json(self) -> dict[str, Any]:
        sectors = [goal.sector for goal in self.study.goals]
        replicates = [
            {
                "objectives": {sector: self.value(point, i) for i, sector in enumerate(sectors)},
                "parameters": self.space.named(point.inputs),
                "gains_alone": dict(zip(sectors, gains.tolist(), strict=True)),
                "equilibrium": not restless.any() if self.stopped != "interrupted" else None,
                **self.reported(point),
            }
            for point, gains, restless in zip(
                self.replicates, self.gains, self.could_gain(), strict=True
            )
        ]
        statistics = {name: mean_and_deviation(column) for name, column in self.columns().items()}
        found = {"partners": self.partners, "replicates": replicates, "statistics": statistics}
        return (
            super().to_json() | found | ({"comparison": self.comparison} if self.comparison else {})
        )

    def compare(self, other: "Sectors") -> None:
        """Welch's t-test on every measure that the two studies define alike."""
        from scipy import stats

        def definitions(found: Sectors) -> dict[str, str]:
            labels = [goal.label for goal in found.study.goals] + list(found.study.reports)
            return dict(zip(found.columns(), labels, strict=True))

        theirs, tests = other.columns(), {}
        for name, ours in self.columns().items():
            if definitions(other).get(name) == definitions(self)[name]:
                a, b = mean_and_deviation(ours), mean_and_deviation(theirs[name])
                tests[name] = b | {"t": None, "p": None}
                if (
                    a["deviation"] is not None
                    and b["deviation"] is not None
                    and a["deviation"] + b["deviation"]
                ):
                    test = stats.ttest_ind_from_stats(
                        *a.values(), len(ours), *b.values(), len(theirs[name]), equal_var=False
                    )
                    tests[name] |= {"t": float(test.statistic), "p": float(test.pvalue)}
        if not tests:
            self.warnings.append(
                "The two studies share no measure. Give both the same REPORT card."
            )
        self.comparison = {
            "study": other.study.name,
            "simulations": other.simulations,
            "measures": tests,
        }


def mean_and_deviation(column: Array) -> dict[str, float | None]:
    if not np.isfinite(column).all():
        return {"mean": None, "deviation": None}
    return {
        "mean": float(column.mean()),
        "deviation": float(column.std(ddof=1)) if len(column) > 1 else None,
    }


def coevolve(study: Study, runner: Runner) -> Sectors:
    warnings = list(cautions.about_the_cards(study))
    study = replace(study, goals=goals_by_sector(study))
    scorer, options, sectors = Scorer(study, runner), study.options, len(study.sectors)
    space, baseline = scorer.space, baseline_of(scorer, warnings)
    owners = np.array([study.sectors.index(parameter.sector) for parameter in space.parameters])
    size, replicates = options.population or _POPULATION, options.replicates
    partners, generations = plan_of(study)
    count = coevolution.collaboration_count(partners, size, sectors)
    each, runs = count * replicates * study.samples, runner.runs_before

    def costs_of(values: Array) -> Array:
        measures = scorer.measure(values)
        if measures.violation.any():
            penalty = np.minimum(measures.cost, AVERAGEABLE)[:, None]
            return np.where(measures.violation[:, None] > 0, penalty, measures.costs)
        return measures.costs

    rng = np.random.default_rng([options.seed, 3, runs] if runs else options.seed)
    population = rng.random((replicates, size, len(owners)))
    if runner.earlier:
        population = space.encode_all(runner.earlier.points).reshape(population.shape)
    meetings = coevolution.collaborations(partners, size, sectors, rng)
    grain = np.where(space.levels, 1 / np.maximum(space.levels, 1), 0)
    ranked, done = None, min(runs // each, generations - 1)
    stopped = "generations" if generations == (options.generations or _GENERATIONS) else "budget"
    try:
        while done < generations:
            if partners == "sampled":
                meetings = coevolution.collaborations(partners, size, sectors, rng)
            groups = np.array_split(
                space.decode(population), -(-replicates // max(_BATCH // count, 1))
            )
            fitness = [
                runner.recorded(group, partial(_fitness, meetings, owners, costs_of))
                for group in groups
            ]
            ranked = coevolution.ranked(
                population, np.concatenate(fitness).reshape(replicates, size, -1), owners
            )
            done, runs = done + 1, runs + each
            members = partial(space.decode, ranked.reshape(-1, len(owners)))
            runner.keep_best(runs, members, last=done == generations)
            runner.show(runs, generations * each, f"generation {done}")
            population = coevolution.bred(rng, ranked, owners, grain, done / generations)
        assert ranked is not None
        champions = _champions(scorer, ranked)
        gains = _gains_alone(scorer, champions, owners, costs_of, rng)
    except KeyboardInterrupt:
        if ranked is None:
            raise
        stopped, champions = "interrupted", _champions(scorer, ranked)
        gains = np.zeros((replicates, sectors))
    found = [judged(scorer, space.applied(v, study.values)) for v in space.decode(champions)]
    warnings += _about_failures(scorer, found[0])
    warnings += cautions.about_the_result(study, found[0], "In the first replicate")
    warnings += (warning for point in found for warning in cautions.about_feasibility(point))
    return Sectors(
        study=study,
        simulations=runs,
        stopped=stopped,
        warnings=warnings,
        baseline=baseline,
        replicates=found,
        gains=gains,
        partners=partners,
    )


def _champions(scorer: Scorer, ranked: Array) -> Array:
    """For each replicate, the sectors' best members; or the next best, if those fail together."""
    champions = []
    for members in ranked:
        works = scorer.measure(scorer.space.decode(members)).violation < np.inf
        if not works.any():
            raise all_failed(scorer, _outcome_of(scorer, members))
        champions.append(members[works.argmax()])
    return np.array(champions)


def _about_failures(scorer: Scorer, best: Judged) -> list[str]:
    """The checkpoint holds only each member's mean, so the failed runs are counted in a sample."""
    points = latin_hypercube(np.random.default_rng(0), _SAMPLED, len(scorer.space.parameters))
    told = about_failures(scorer, _outcome_of(scorer, points), best.inputs)
    return [f"In a sample of the ranges, {text}" for text in told]


def _outcome_of(scorer: Scorer, points: Array) -> Outcome:
    outcome = Outcome(Point(points[0], np.inf))
    outcome.record(points, Scores(scorer.measure(scorer.space.decode(points)).violation))
    return outcome


def _fitness(
    meetings: coevolution.Collaborations,
    owners: Indices,
    costs_of: Callable[[Array], Array],
    values: Array,
) -> Array:
    """One row for each replicate."""
    return meetings.fitness(costs_of(meetings.points(values, owners))).reshape(len(values), -1)


def goals_by_sector(study: Study) -> list[Goal]:
    """An objective above the SECTOR cards is shared by the sectors that have none."""
    for setting, varied in study.roles.varied.items():
        if not varied.parameter.sector:
            message = f"{varied.parameter.name} is varied, but belongs to no SECTOR."
            raise ModelError.about(message, study.roles.mention("VARY", setting).span)
    goals = []
    for sector in study.sectors:
        own = [g for g in study.goals if g.sector == sector]
        own = own or [g for g in study.goals if not g.sector]
        if len(own) != 1 or not any(p.sector == sector for p in study.parameters.values()):
            message = f"The sector {sector} needs one objective and something to vary."
            raise ModelError.about(message, study.places[f"sector {canonical(sector)}"])
        goals.append(replace(own[0], sector=sector))
    return goals


def plan_of(study: Study) -> tuple[str, int]:
    """All collaborations if they are few enough, and as many generations as the budget allows."""
    options, sectors = study.options, len(study.sectors)
    size = options.population or _POPULATION
    wanted, budget = options.generations or _GENERATIONS, options.budget or 10**15

    def runs(partners: str) -> int:
        count = coevolution.collaboration_count(partners, size, sectors)
        return count * options.replicates * study.samples

    choices = ["all", "sampled"] if size**sectors <= _MOST_COLLABORATIONS else ["sampled"]
    partners = options.partners or next(
        (p for p in choices if runs(p) * min(wanted, 50) <= budget), "best"
    )
    if coevolution.collaboration_count(partners, size, sectors) > limits.COLLABORATIONS:
        raise ModelError.about(
            f"That is past the limit of {limits.COLLABORATIONS:,} collaborations. "
            "Use PARTNERS=SAMPLED.",
            study.places.get("partners"),
        )
    if runs(partners) > budget:
        message = f"The budget is less than one generation's {runs(partners):,} runs."
        raise ModelError.about(message, study.places.get("budget"))
    return partners, min(wanted, budget // runs(partners))


def _gains_alone(
    scorer: Scorer,
    champions: Array,
    owners: Indices,
    costs_of: Callable[[Array], Array],
    rng: np.random.Generator,
) -> Array:
    """Each sector searches its own parameters again, while the others keep theirs."""
    costs = costs_of(scorer.space.decode(champions))
    gains = np.zeros(costs.shape)
    for sector in range(costs.shape[1]):
        own, searches = owners == sector, list[Trials[Point]]()
        for x, cost in zip(champions, costs[:, sector], strict=True):
            start = Point(x[own], float(cost))
            task = Task(start.x, scorer.space.levels[own], rng, _DEVIATION_RUNS * int(own.sum()))
            searches.append(
                embedded(limited(differential_evolution(task, start), task.budget, start), x, own)
            )

        def score(points: Array, sector: int = sector) -> Scores:
            return Scores(costs_of(scorer.space.decode(points))[:, sector])

        gains[:, sector] = costs[:, sector] - [
            point.cost for point in complete(together(searches), score)
        ]
    return gains
