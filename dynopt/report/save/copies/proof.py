"""Runs the best copy as a user would, to see that it gives the best run."""

import math
from pathlib import Path

from dynopt.diagnostics.problems import ModelError
from dynopt.engine.single_run import RunFailed
from dynopt.model.document import Inputs
from dynopt.model.project import Project
from dynopt.studies.kinds.single_objective import Optimum


def shortcoming(path: Path, optimum: Optimum) -> str | None:
    study = optimum.study
    try:
        best = study.case.simulate(optimum.best.inputs)
    except RunFailed:
        return None  # the result's warnings say so
    try:
        data = [file.path for file in study.case.listing.data]
        case = Project(Inputs(path, data=data)).case(study.run)
        copy = case.simulate(case.system.values)
    except ModelError as error:
        return next(p.brief for p in error.problems if p.severity == "error")
    for name, variable in best.named.items():
        if name in copy.named:
            wanted, got = best.values(variable), copy.values(copy.named[name])
            slack = 1e-9 * max((abs(value) for value in wanted if not math.isnan(value)), default=0)
            if len(wanted) != len(got) or any(
                abs(a - b) > slack for a, b in zip(wanted, got, strict=True)
            ):
                reason = (
                    ", since it draws other random numbers" if study.is_noisy([variable]) else ""
                )
                return f"{name} differs{reason}."
    return None
