"""A model file, loaded."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from dynopt.api.run import Run
from dynopt.ir.graph import setting_of
from dynopt.model.case import Changes
from dynopt.model.document import FilePath, Inputs
from dynopt.model.project import Project

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from dynopt.api.result import Result
    from dynopt.arrays import Array
    from dynopt.studies.execution.runner import Progress


def load(
    path: FilePath,
    *,
    cards: Sequence[FilePath] = (),
    data: Sequence[FilePath] = (),
    integration: str | None = None,
) -> "Model":
    """Read a model.

    `cards` and `data` are as --with and --data. Raises ModelError with every mistake.
    """
    project = Project(Inputs(path, _names(cards), _names(data), integration))
    project.case().problems.raise_errors()
    return Model(project)


class Model:
    """Wherever it is taken, `set` maps constants to new values, and `run` is a RUN card's label."""

    def __init__(self, project: Project) -> None:
        self._project = project

    def __repr__(self) -> str:
        return f"<Model {self._project.document.source.path}>"

    def run(
        self,
        set: Changes | None = None,
        *,
        variables: Sequence[str] | None = None,
        every: float | None = None,
        run: str | None = None,
    ) -> Run:
        if every is not None and not every > 0:
            raise ValueError("every must be above 0.")
        case = self._project.case(run)
        chosen = None if variables is None else case.find(_names(variables))
        return Run(case.simulate(case.with_changes(set or {}), chosen, every))

    def optimise(
        self,
        study: str | None = None,
        *,
        method: str | None = None,
        budget: int | None = None,
        seed: int | None = None,
        intervals: bool = False,
        mcmc: bool = False,
        against: str | None = None,
        set: Changes | None = None,
        run: str | None = None,
        threads: int | None = None,
        progress: "Progress | None" = None,
        checkpoint: FilePath | None = None,
        resume: bool = False,
        cluster: str | None = None,
    ) -> "Result":
        """Carry out a study. Arguments beat its SEARCH card.

        `checkpoint` is a folder to keep the progress in, and to `resume` from. `cluster` is the
        address of a Dask scheduler, or "local".
        """
        from dynopt.api.execution import Means, carry_out
        from dynopt.api.result import Interrupted, Result
        from dynopt.studies.definition.lookup import halved, study_of
        from dynopt.studies.kinds.dispatch import optimise, refuse_before_starting
        from dynopt.studies.kinds.single_objective import Extras
        from dynopt.studies.results.provenance import Record

        project = self._project
        resolved = study_of(project, study, run, set or {})
        resolved.overrule(method=method, budget=budget, seed=seed)
        extras = Extras(intervals, mcmc, lambda: halved(project, resolved))
        other = study_of(project, against, run, set or {}) if against else None
        if other:
            other.overrule(budget=budget, seed=seed)
        refuse_before_starting(resolved, extras, other)
        asked = {"intervals": intervals, "mcmc": mcmc, "against": other and other.name}
        finding = carry_out(
            lambda runner: optimise(resolved, runner, extras, other),
            project,
            Record.of(project.document, resolved, command="optimise", **asked),
            Means(
                threads=threads,
                progress=progress,
                folder=checkpoint,
                resume=resume,
                cluster=cluster,
            ),
        )
        result = Result(finding, project)
        if finding.stopped == "interrupted":
            raise Interrupted(result)
        return result

    optimize = optimise

    def sensitivity(
        self,
        study: str | None = None,
        *,
        variables: Sequence[str] = (),
        budget: int | None = None,
        seed: int | None = None,
        set: Changes | None = None,
        run: str | None = None,
        threads: int | None = None,
        progress: "Progress | None" = None,
        checkpoint: FilePath | None = None,
        resume: bool = False,
        cluster: str | None = None,
    ) -> "Result":
        """Spread the UNCERTAIN constants, or else those on VARY cards, through the model."""
        from dynopt.api.execution import Means, carry_out
        from dynopt.api.result import Result
        from dynopt.studies.definition.lookup import study_of
        from dynopt.studies.kinds.sensitivity import analyse
        from dynopt.studies.results.provenance import Record

        project = self._project
        resolved = study_of(project, study, run, set or {})
        resolved.overrule(budget=budget, seed=seed)
        shown = resolved.case.find(_names(variables)) or resolved.key_variables()
        named = [variable.name for variable in shown] if variables else []
        finding = carry_out(
            lambda runner: analyse(resolved, shown, bool(named), runner),
            project,
            Record.of(project.document, resolved, command="sensitivity", variables=named),
            Means(
                threads=threads,
                progress=progress,
                folder=checkpoint,
                resume=resume,
                cluster=cluster,
            ),
        )
        return Result(finding, project)

    def evaluator(
        self,
        parameters: Sequence[str],
        outputs: Sequence[str],
        threads: int | None = None,
        *,
        set: Changes | None = None,
        run: str | None = None,
    ) -> "Callable[[ArrayLike], Array]":
        """A compiled function from an (n, parameters) array to an (n, outputs) array.

        An output is a variable's final value, or an expression as on a MINIMISE card. A trial whose
        run fails gives NaN.
        """
        from dynopt.engine.batch import Evaluator
        from dynopt.engine.referee import Referee
        from dynopt.studies.definition.run_summaries import typed_summaries

        case = self._project.case(run)
        case.problems.raise_errors()
        settings = [setting_of(v) for name in _names(parameters) for v in case.find_settable(name)]
        if len({*settings}) < len(settings):
            raise ValueError("A parameter is named twice.")
        system = case.system.branch()
        nodes = [node for text in _names(outputs) for node in typed_summaries(text, system)]
        values = case.with_changes(set or {}, system.values)
        referee = Referee(system, nodes, settings)
        referee.refuse_errors(values)
        return Evaluator(referee.program, values, settings, threads)


def _names(names: Sequence[Any]) -> Sequence[Any]:
    """One name in place of a list of them is an easy slip."""
    return [names] if isinstance(names, str | PathLike) else names
