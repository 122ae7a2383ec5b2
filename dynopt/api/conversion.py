"""Writes a model in another language."""

from pathlib import Path

from dynopt.api.arguments import Changes
from dynopt.diagnostics.problems import Problem
from dynopt.languages.language import Write
from dynopt.languages.registry import language_for
from dynopt.model.project import Project
from dynopt.report.save.files import Writer


def converter(source: Path, output: Path) -> Write:
    """Chooses by the two suffixes, and raises ValueError if there is no such conversion."""
    target = language_for(output)
    if target is None or target.write is None or language_for(source) is target:
        raise ValueError("convert reads a DYNAMO listing and writes a file ending in .mdl.")
    return target.write


def convert(project: Project, output: Path, changes: Changes, label: str | None) -> list[Problem]:
    write = converter(Path(project.document.inputs.model), output)
    loaded = project.case(label)
    loaded.problems.raise_errors()
    case = loaded.one_by_one()
    case.problems.extend(loaded.problems)
    values = case.with_changes(changes)
    case.problems.extend(case.start_problems(values))
    content = write(case.listing, case.system, case.listed, values, project.document.card_texts)
    Writer(project.paths).bytes(output, content)
    warnings = case.problems.of("warning")
    if label is None and len(project.labels) > 1:
        message = f"Only the run {case.listing.label} is converted. Choose another with --run."
        warnings.append(Problem(message, severity="warning"))
    return warnings
