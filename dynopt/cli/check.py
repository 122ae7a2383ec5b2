from typing import Any

import click

from dynopt.cli.shared import json_option, model_options, tell
from dynopt.diagnostics.problems import ModelError, Problem, Problems, counted, printable
from dynopt.model.case import Changes
from dynopt.model.document import Inputs
from dynopt.model.project import Project
from dynopt.report.save import files


@click.command()
@model_options
@json_option
def check(inputs: Inputs, changes: Changes, as_json: bool) -> None:
    """List every mistake in a model and its study cards."""
    try:
        project = Project(inputs)
        problems = project.check(changes)
        if any(project.document.cards):
            from dynopt.studies.kinds.compatibility import check_studies

            problems.extend(check_studies(project, changes))
    except ModelError as error:
        problems = Problems(error.problems)
    if as_json:
        click.echo(files.as_json({"format": 1, "problems": [_as_dict(p) for p in problems]}))
    else:
        tell(problems)
        errors, warnings = problems.of("error"), problems.of("warning", "note")
        verdict = counted(len(errors), "error") if errors else "no errors"
        advice = f", {counted(len(warnings), 'warning')}" if warnings else ""
        click.echo(printable(f"{inputs.model}: {verdict}{advice}."))
    if problems.of("error"):
        raise SystemExit(1)


def _as_dict(problem: Problem) -> dict[str, Any]:
    span = problem.span if problem.span and problem.span.source.path else None
    place = {"file": span.source.path, "line": span.line, "column": span.column} if span else {}
    return {"severity": problem.severity, "message": problem.message, **place}
