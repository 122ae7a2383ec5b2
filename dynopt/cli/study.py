"""The commands that carry out a study."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from dynopt.api.arguments import Changes
from dynopt.api.result import Interrupted, Result
from dynopt.api.support import locked, search_option
from dynopt.cli import shared
from dynopt.cli.interruption import exit_interrupted
from dynopt.cli.progress import progress_bar
from dynopt.cli.shared import Inputs


def _option(_: click.Context, flag: click.Parameter, value: str | float | None) -> object:
    try:
        return None if value is None else search_option(flag.name or "", value)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _folder(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    if path and path.exists() and not path.is_dir():
        raise click.BadParameter(f"{path} is a file, not a folder.")
    return path


def _study_options(command: Callable[..., None]) -> Callable[..., None]:
    options: list[Callable[[Any], Any]] = [
        click.option("--study", metavar="NAME", help="The study with this STUDY card."),
        click.option(
            "--budget", type=float, callback=_option, metavar="N", help="The most runs to make."
        ),
        click.option("--seed", type=int, callback=_option, metavar="N", help="Default: 0."),
        click.option(
            "-o",
            "--output",
            type=shared.FILE,
            callback=_folder,
            metavar="DIR",
            help="Save the results in this folder.",
        ),
        click.option("--resume", is_flag=True, help="Go on from the checkpoint in the -o folder."),
        click.option(
            "--cluster", metavar="ADDRESS", help="Run on this Dask scheduler's workers, or 'local'."
        ),
        shared.run_option,
        shared.threads_option,
        shared.json_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _carry_out(
    method: Callable[..., Result], /, output: Path | None, as_json: bool, **options: Any
) -> None:
    if options["resume"] and not output:
        raise click.UsageError("--resume needs -o with the folder of the study to resume.")
    with locked(output) if output else nullcontext():
        try:
            with progress_bar() as progress:
                result = method(progress=progress, checkpoint=output, **options)
        except Interrupted as interruption:
            result = interruption.result
        try:
            if as_json:
                shared.print_json(result.to_dict())
            else:
                click.echo(repr(result))
            shared.warn(result.warnings)
        finally:  # a closed pipe must not cost the results
            if output:
                shared.warn(result.save(output))
                click.echo(f"Saved in {output}", err=True)
    if result.stopped == "interrupted":
        if output:
            click.echo("To go on, give the same command with --resume.", err=True)
        exit_interrupted()


@click.command()
@shared.model_options
@click.option(
    "--method", callback=_option, help="auto, sdr, powell, cmaes, de, frcga, random or duggan."
)
@click.option("--intervals", is_flag=True, help="For a fit: 95% profile-likelihood intervals.")
@click.option("--mcmc", is_flag=True, help="For a fit: sample the posterior.")
@click.option(
    "--against", metavar="NAME", help="For sectors: also do this study, and t-test the two."
)
@_study_options
def optimise(inputs: Inputs, changes: Changes, label: str | None, **options: Any) -> None:
    """Search for the best values, as the model's study cards ask."""
    _carry_out(inputs.load().optimise, set=changes, run=label, **options)


@click.command()
@shared.model_options
@click.option(
    "--vars",
    "variables",
    multiple=True,
    callback=shared.names,
    metavar="A,B",
    help="The variables to follow.",
)
@_study_options
def sensitivity(inputs: Inputs, changes: Changes, label: str | None, **options: Any) -> None:
    """Show how uncertain constants spread the results."""
    _carry_out(inputs.load().sensitivity, set=changes, run=label, **options)
