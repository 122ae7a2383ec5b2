from pathlib import Path

import click

from dynopt.api.arguments import Changes
from dynopt.api.conversion import converter
from dynopt.cli import shared


@click.command()
@shared.model_options
@click.argument("output", type=shared.FILE)
@shared.run_option
def convert(inputs: shared.Inputs, output: Path, changes: Changes, label: str | None) -> None:
    """Write a DYNAMO model as a Vensim .mdl file that gives the same numbers."""
    try:
        converter(inputs.model, output)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    shared.tell(inputs.load().convert(output, set=changes, run=label))
