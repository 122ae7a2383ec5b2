from typing import Any

import click

from dynopt.api import checking
from dynopt.api.arguments import Changes
from dynopt.cli import shared
from dynopt.diagnostics.problems import Problem, counted, printable


@click.command()
@shared.model_options
@shared.json_option
def check(inputs: shared.Inputs, changes: Changes, as_json: bool) -> None:
    """List every mistake in a model and its study cards."""
    problems = checking.check(
        inputs.model,
        cards=inputs.cards,
        data=inputs.data,
        integration=inputs.integration,
        set=changes,
    )
    if as_json:
        shared.print_json({"format": 1, "problems": [_as_dict(p) for p in problems]})
    else:
        shared.tell(problems)
        click.echo(printable(f"{inputs.model}: {_verdict(problems)}."))
    shared.exit_on_errors(problems)


def _verdict(problems: list[Problem]) -> str:
    errors = [problem for problem in problems if problem.severity == "error"]
    verdict = counted(len(errors), "error") if errors else "no errors"
    others = len(problems) - len(errors)
    return f"{verdict}, {counted(others, 'warning')}" if others else verdict


def _as_dict(problem: Problem) -> dict[str, Any]:
    span = problem.span if problem.span and problem.span.source.path else None
    place = {"file": span.source.path, "line": span.line, "column": span.column} if span else {}
    return {"severity": problem.severity, "message": problem.message, **place}
