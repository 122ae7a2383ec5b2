"""Opens what a study runs with, the checkpoint and the cluster, and closes them after it."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from dynopt.model.document import FilePath
from dynopt.model.project import Project
from dynopt.report.save.files import Writer
from dynopt.studies.execution.checkpoints.checkpoint import Checkpoint, PathLost
from dynopt.studies.execution.checkpoints.identity import identity
from dynopt.studies.execution.checkpoints.shelf import FILE_NAME
from dynopt.studies.execution.folder_lock import locked
from dynopt.studies.execution.runner import Progress, Runner
from dynopt.studies.results.finding import Finding
from dynopt.studies.results.provenance import Record


@dataclass(frozen=True, kw_only=True)
class Means:
    """How a study is carried out. None of this changes its result."""

    threads: int | None
    progress: Progress | None
    folder: FilePath | None
    resume: bool
    cluster: str | None


def carry_out(
    work: Callable[[Runner], Finding], project: Project, record: Record, means: Means
) -> Finding:
    if means.resume and means.folder is None:
        raise ValueError("To resume, give the checkpoint's folder.")
    runner = Runner(means.threads, means.progress)
    with ExitStack() as stack:
        if means.cluster:
            from dynopt.engine.cluster import connected

            runner.cluster = stack.enter_context(connected(means.cluster, means.threads))
        if means.folder is not None:
            folder = Path(means.folder)
            stack.enter_context(locked(folder))
            Writer(project.paths).refuse_input(folder / FILE_NAME)
            checkpoint = Checkpoint(folder, identity(record), means.resume)
            runner.checkpoint = stack.enter_context(closing(checkpoint))
        try:
            finding = work(runner)
        except PathLost:
            finding = work(runner)
        finding.record, finding.runs_before = record, runner.runs_before
        if runner.checkpoint:
            if finding.stopped != "interrupted":
                runner.checkpoint.finish()
            finding.warnings += runner.checkpoint.warnings
    return finding
