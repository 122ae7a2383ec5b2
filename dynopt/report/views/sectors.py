"""Where coevolving sectors end up."""

from collections.abc import Iterator

import numpy as np

from dynopt.diagnostics.problems import counted
from dynopt.report.text import figure
from dynopt.report.views.view import Figures, Rows, Table, View, requirements_table
from dynopt.studies.kinds.sectors import Sectors
from dynopt.studies.kinds.sectors.statistics import mean_and_deviation


class SectorsView(View):
    finding: Sectors

    def task(self) -> str:
        return (
            f"{counted(len(self.study.sectors), 'sector')} coevolve, "
            f"{counted(len(self.finding.replicates), 'replicate')}"
        )

    def blocks(self) -> Iterator[Table | str]:
        found = self.finding
        before = found.measures(found.baseline) if found.baseline else {}
        aims = [
            *map(self.aim, range(len(self.study.goals))),
            *["reported"] * len(self.study.reports),
        ]
        rows = [
            (
                name,
                aim,
                figure(before.get(name), 6),
                *(figure(v, 6) for v in mean_and_deviation(column).values()),
            )
            for (name, column), aim in zip(found.columns().items(), aims, strict=True)
        ]
        yield Table([("", "", "before", "mean", "deviation"), *rows], (0, 1))
        yield from self.about_before(found.baseline)
        values = np.array([found.space.own(point.inputs) for point in found.replicates])
        rows = [
            (
                p.name,
                p.sector,
                figure(self.study.values[p.setting]),
                *(figure(v, 4) for v in mean_and_deviation(column).values()),
            )
            for p, column in zip(found.space.parameters, values.T, strict=True)
        ]
        yield Table([("parameter", "sector", "start", "mean", "deviation"), *rows], (0, 1))
        if standings := found.replicates[0].standings:
            yield requirements_table(standings, "In the first replicate")
        if found.stopped != "interrupted":
            yield self._equilibrium()
        if tests := found.comparison.get("measures"):
            rows = [
                (
                    name,
                    *(
                        figure(value, 6 if key in ("mean", "deviation") else 3)
                        for key, value in test.items()
                    ),
                )
                for name, test in tests.items()
            ]
            yield Table(
                [("", "its mean", "its deviation", "t", "p"), *rows],
                title=f"Against study {found.comparison['study']}, by Welch's t-test",
            )

    def _equilibrium(self) -> Table | str:
        found = self.finding
        restless = found.could_gain()
        if not restless.any():
            return "No sector was found able to gain by changing alone: this is a Nash equilibrium."
        rows = [
            (sector, f"{int(count)} of {len(restless)}", figure(gain, 4))
            for sector, count, gain in zip(
                self.study.sectors, restless.sum(axis=0), found.gains.mean(axis=0), strict=True
            )
        ]
        return Table(
            [("sector", "replicates", "mean gain"), *rows],
            title="Not an equilibrium: sectors could still gain by changing alone",
        )

    def tables(self) -> Iterator[tuple[str, Rows]]:
        found = self.finding
        rows = (
            [i + 1, *found.measures(point).values(), *found.space.own(point.inputs)]
            for i, point in enumerate(found.replicates)
        )
        yield (
            "replicates",
            [["Replicate", *found.columns(), *(p.name for p in found.space.parameters)], *rows],
        )

    def figures(self) -> Figures:
        from dynopt.report.plots import study_charts

        found = self.finding
        yield (
            "sectors",
            "Each replicate's result, with the mean",
            study_charts.replicates(found.columns(), len(self.study.goals), found.comparison),
        )
        totals = [point.measures.costs.sum() for point in found.replicates]
        typical = found.replicates[int(np.argsort(totals)[len(totals) // 2])]
        runs = {"before": self.key_run(self.study.values), "after": self.key_run(typical.inputs)}
        yield (
            "behaviour",
            "Behaviour before, and in the median replicate",
            study_charts.behaviour(runs),
        )
        if any(p.series is None for p in found.space.parameters):
            bests = [point.inputs for point in found.replicates]
            chart = study_charts.ranges(found.space, self.study.values, bests, {})
            yield "parameters", "Parameters within their ranges", chart
