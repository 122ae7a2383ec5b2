from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click

from dynopt.cli import shared
from dynopt.cli.watch import watch
from dynopt.diagnostics.problems import ModelError, Problem, Problems, printable
from dynopt.engine.single_run import RunFailed
from dynopt.model.case import Case, Changes, Trajectories
from dynopt.model.document import Inputs
from dynopt.model.project import Project
from dynopt.model.unused import unused_in_a_run
from dynopt.report.plots.axes import card_graphs, variables_in
from dynopt.report.save import files
from dynopt.report.terminal.plots import character_plot
from dynopt.report.terminal.tables import csv_rows, plain_tables, print_tables, run_json


@click.command()
@shared.model_options
@click.option("-o", "--output", type=shared.FILE, help="Write the results to this CSV file.")
@click.option(
    "--vars", "names", multiple=True, callback=shared.names, metavar="A,B", help="Only these."
)
@click.option(
    "--every", type=float, callback=shared.positive, metavar="T", help="Time between rows."
)
@shared.run_option
@click.option("--plot", type=shared.FILE, help="Draw the results in a .png, .svg or .pdf file.")
@click.option(
    "--result", type=shared.FILE, metavar="DIR", help="Use the values that `optimise -o` saved."
)
@click.option(
    "--point", type=int, metavar="N", help="With --result: a point of its front, or a replicate."
)
@click.option(
    "--watch",
    "watching",
    is_flag=True,
    help="Run again whenever the model, or a file that it reads, is saved.",
)
@shared.threads_option
@shared.json_option
def run(inputs: Inputs, watching: bool, threads: int | None, **options: Any) -> None:
    """Simulate a model, and each of its reruns."""
    result = options["result"]
    if options["point"] is not None and not result:
        raise click.UsageError("--point needs --result.")
    if options["label"] is not None and result:
        shared.warn(["--run has no effect with --result, which names its own run."])
    if watching:
        saved = [result / "result.json" if result.is_dir() else result] if result else []
        watch(inputs, partial(_simulate, **options), *saved)
    if _simulate(Project(inputs), **options).of("error"):
        raise SystemExit(1)


def _simulate(
    project: Project,
    changes: Changes,
    output: Path | None,
    names: list[str],
    every: float | None,
    label: str | None,
    plot: Path | None,
    result: Path | None,
    point: int | None,
    as_json: bool,
) -> Problems:
    """Show or write the runs that work, and tell of the problems."""
    problems, inputs = Problems(), project.paths
    cases: list[tuple[Case, list[float] | None]]
    if result:
        from dynopt.studies.results.rerun import read_result, replay

        saved = replay(project, read_result(result), point, changes)
        cases, inputs = [(saved.case, saved.inputs)], [*inputs, result, result / "result.json"]
        problems.extend(Problem(warning, severity="warning") for warning in saved.warnings)
    else:
        labels = project.labels if label is None else [label]
        cases = [(project.case(name), None) for name in labels]
        problems.extend(unused_in_a_run(project.document))
    runs = []
    for case, values in cases:
        problems.extend(case.problems.of("warning"))
        try:
            case.problems.raise_errors()
            variables = [v for v in case.find(names) if v.base.lower() != "time"] if names else None
            runs.append(case.simulate(values or case.with_changes(changes), variables, every))
            problems.extend(runs[-1].trace.warnings)
        except ModelError as error:
            problems.record(error)
            problems.extend(error.warnings if isinstance(error, RunFailed) else ())
    shared.tell(problems)

    writer = files.Writer(inputs)
    if runs and output:
        writer.table(output, csv_rows(runs, labelled=len(cases) > 1))
    if runs and plot:
        from dynopt.report.plots.run_figures import draw_runs, save_figure

        save_figure(draw_runs(runs, None), plot, writer)
    if runs and as_json:
        warnings = [problem.brief for problem in problems]
        click.echo(
            files.as_json({"format": 1, "runs": [*map(run_json, runs)], "warnings": warnings})
        )
    elif runs and not (output or plot):
        click.echo("\n\n".join(part for one in runs for part in _shown(one, bool(names or every))))
    return problems


def _shown(run: Trajectories, by_flags: bool) -> Iterator[str]:
    listing = run.case.listing
    if heading := ", run ".join(filter(None, (listing.title, listing.label))):
        yield printable(heading)
    if run.variables is not run.case.listed:
        yield from plain_tables(run, run.variables)
        return
    # A period of 0 turns its output off; a missing one does not.
    wanted = {kind for kind in ("print", "plot") if run.trace.rows.get(kind, True) or by_flags}
    tables = print_tables(run, "results" if by_flags else "print") if "print" in wanted else []
    graphs = card_graphs(run.case) if "plot" in wanted else []
    drawn = run.in_detail(variables_in(graphs)) if graphs and "plot" not in run.trace.rows else run
    plots = [character_plot(drawn, graph) for graph in graphs]
    yield from tables + plots or plain_tables(run, run.case.main_variables())
