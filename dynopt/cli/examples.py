from pathlib import Path

import click

from dynopt.api.examples import copy_examples, example_table
from dynopt.cli.shared import FILE, warn


@click.command()
@click.argument("folder", type=FILE, required=False, metavar="[DIR]")
def examples(folder: Path | None) -> None:
    """List the example models, or copy them to a folder."""
    if folder:
        warn(copy_examples(folder))
    click.echo(example_table())
    if folder:
        click.echo(f"\nNext: dynopt optimise {folder / 'lyneis.dyn'}")
    else:
        click.echo("\nTo copy them here: dynopt examples .")
