from dataclasses import asdict

import click

from dynopt.cli import shared
from dynopt.model.document import Inputs
from dynopt.model.explanation import Glossary
from dynopt.model.project import Project
from dynopt.report.save import files


@click.command()
@click.argument("model", type=shared.FILE)
@click.argument("name", nargs=-1, required=True, metavar="NAME")
@click.option(
    "--data", multiple=True, metavar="FILE", help="A data file, or ?tag=FILE. Repeatable."
)
@shared.run_option
@shared.json_option
def explain(
    model: str, name: tuple[str, ...], data: tuple[str, ...], label: str | None, as_json: bool
) -> None:
    """Show a variable's equation, units, causes and uses.

    Causes are the variables that its equation reads; uses are those whose equations read it. A
    name with blanks needs no quotes.
    """
    case = Project(Inputs(model, data=data)).case(label)
    # A model with mistakes is just when this is wanted, so they are told but do not stop it.
    shared.tell(case.problems.of("error", "warning"))
    found = Glossary(case).explain(" ".join(name))
    click.echo(files.as_json({"format": 1, **asdict(found)}) if as_json else str(found))
    if case.problems.of("error"):
        raise SystemExit(1)
