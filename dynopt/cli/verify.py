from dataclasses import asdict
from pathlib import Path

import click

from dynopt.cli import shared
from dynopt.datafiles.series import DataFile
from dynopt.diagnostics.problems import counted
from dynopt.model.case import Changes
from dynopt.model.document import Inputs
from dynopt.model.project import Project
from dynopt.model.unused import unused_in_a_run
from dynopt.model.verification import Comparison, Difference
from dynopt.model.verification import verify as compare
from dynopt.report.save import files
from dynopt.report.text import aligned, figure

_SIZE = click.FloatRange(min=0)


@click.command()
@shared.model_options
@click.argument("reference", type=shared.FILE)
@click.option(
    "--tolerance", type=_SIZE, default=1e-4, show_default=True, help="Relative difference allowed."
)
@click.option(
    "--absolute", type=_SIZE, default=0.0, help="A further difference allowed, for rounded tables."
)
@shared.run_option
@shared.json_option
def verify(
    inputs: Inputs,
    reference: Path,
    changes: Changes,
    tolerance: float,
    absolute: float,
    label: str | None,
    as_json: bool,
) -> None:
    """Compare a run with a table of known results."""
    project = Project(inputs)
    case = project.case(label)
    case.problems.raise_errors()
    known = DataFile(reference, run=case.listing.label)
    comparisons, unknown = compare(case, case.with_changes(changes), known, tolerance, absolute)
    differing = [comparison for comparison in comparisons if comparison.first]
    shared.tell([*case.problems.of("warning"), *unused_in_a_run(project.document)])
    if unknown:
        shared.warn([f"Empty or not in the model, and so not compared: {', '.join(unknown)}."])
    if as_json:
        content = {
            "agree": not differing,
            "variables": [*map(asdict, comparisons)],
            "not_compared": unknown,
        }
        click.echo(files.as_json({"format": 1} | content))
    else:
        click.echo(_table(comparisons))
        agreeing = len(comparisons) - len(differing)
        click.echo(
            f"\nWithin {tolerance:g}: {agreeing} of {counted(len(comparisons), 'variable')}."
        )
    if differing:
        raise SystemExit(1)


def _table(comparisons: list[Comparison]) -> str:
    """Those that go wrong first come first: the cause is usually among them."""
    ordered = sorted(comparisons, key=lambda c: (not c.first, c.first.time if c.first else 0))
    rows = [("variable", "", "first at", "dynopt", "reference", "worst at", "dynopt", "reference")]
    for c in ordered:
        rows.append(
            (c.name, "differs" if c.first else "agrees", *_cells(c.first), *_cells(c.worst))
        )
    return aligned(rows, left=(0, 1))


def _cells(difference: Difference | None) -> tuple[str, str, str]:
    if difference is None:
        return "", "", ""
    got = "none" if difference.got is None else figure(difference.got)
    return figure(difference.time), got, figure(difference.wanted)
