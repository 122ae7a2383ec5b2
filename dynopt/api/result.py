"""The result of a study."""

from pathlib import Path
from typing import Any

from dynopt.api.run import Run
from dynopt.model.document import FilePath
from dynopt.model.project import Project
from dynopt.report.save.folder import save
from dynopt.report.views import view_of
from dynopt.studies.results.finding import Finding
from dynopt.studies.results.rerun import replay


class Result:
    """The keys of `optimise --json`, as attributes. Printing it gives the readable summary."""

    def __init__(self, finding: Finding, project: Project) -> None:
        self._finding, self._project = finding, project
        self.__dict__.update(finding.to_json())

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"This result has no {name}.")

    def to_dict(self) -> dict[str, Any]:
        return self._finding.to_json()

    def run(self, point: int | None = None, *, every: float | None = None) -> Run:
        """Simulate the best values, the plans, or a point of a front or a replicate, from 1."""
        saved = replay(self._project, self.to_dict(), point, {})
        return Run(saved.case.simulate(saved.inputs, every=every))

    def save(self, folder: FilePath) -> list[str]:
        """Write report.html and all else that -o writes. Gives a warning for anything left out."""
        return save(self._finding, Path(folder), self._project)

    def __repr__(self) -> str:
        return view_of(self._finding).summary()

    def _repr_html_(self) -> str:
        from dynopt.report.html.notebook import result_html

        return result_html(view_of(self._finding))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` is the best so far."""

    def __init__(self, result: Result) -> None:
        self.result = result
