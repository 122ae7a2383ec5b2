from pathlib import Path

import click

from dynopt.cli import shared
from dynopt.languages.registry import language_for
from dynopt.model.case import Changes
from dynopt.model.document import Inputs
from dynopt.model.project import Project
from dynopt.report.save.files import Writer


@click.command()
@shared.model_options
@click.argument("output", type=shared.FILE)
@shared.run_option
def convert(inputs: Inputs, output: Path, changes: Changes, label: str | None) -> None:
    """Write a DYNAMO model as a Vensim .mdl file that gives the same numbers."""
    target = language_for(output)
    if not (target and target.write) or language_for(Path(inputs.model)) is target:
        raise click.UsageError("convert reads a DYNAMO listing and writes a file ending in .mdl.")
    project = Project(inputs)
    case = project.case(label)
    case.problems.raise_errors()
    values = case.with_changes(changes)
    case.problems.extend(case.start_problems(values))
    content = target.write(
        case.listing, case.system, case.listed, values, project.document.card_texts
    )
    Writer(project.paths).bytes(output, content)
    shared.tell(case.problems.of("warning"))
    if label is None and len(project.labels) > 1:
        shared.warn([f"Only the run {case.listing.label} is converted. Choose another with --run."])
