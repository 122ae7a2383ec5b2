from functools import partial
from pathlib import Path
from typing import Any

import click

from dynopt.api.arguments import Changes
from dynopt.api.model import Model
from dynopt.cli import shared
from dynopt.cli.watch import watch
from dynopt.diagnostics.problems import Problem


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
def run(inputs: shared.Inputs, watching: bool, threads: int | None, **options: Any) -> None:
    """Simulate a model, and each of its reruns."""
    result = options["result"]
    if options["point"] is not None and not result:
        raise click.UsageError("--point needs --result.")
    if options["label"] is not None and result:
        shared.warn(["--run has no effect with --result, which names its own run."])
        options["label"] = None
    if watching:
        saved = [result / "result.json" if result.is_dir() else result] if result else []
        watch(inputs, partial(_simulate, **options), *saved)
    shared.exit_on_errors(_simulate(inputs.load(), **options))


def _simulate(
    model: Model,
    *,
    changes: Changes,
    output: Path | None,
    names: list[str],
    every: float | None,
    label: str | None,
    plot: Path | None,
    result: Path | None,
    point: int | None,
    as_json: bool,
) -> list[Problem]:
    """Show or write the runs that work, and tell of the problems."""
    simulation = model.run_all(
        changes, variables=names, every=every, run=label, result=result, point=point
    )
    shared.tell(simulation.problems)
    if simulation.runs:
        if output:
            simulation.save(output)
        if plot:
            simulation.save_plot(plot)
        if as_json:
            shared.print_json(simulation.to_dict())
        elif not (output or plot):
            click.echo(str(simulation))
    return simulation.problems
