"""A model file with its runs and its studies."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from dynopt.diagnostics.problems import ModelError, Problems
from dynopt.diagnostics.spelling import canonical, did_you_mean
from dynopt.ir.graph import Variable
from dynopt.languages.registry import advise
from dynopt.model.case import Case, Changes
from dynopt.model.document import Inputs, read_document
from dynopt.model.unused import unused_cards, unused_data

if TYPE_CHECKING:
    from dynopt.studies.definition.study import Study


class Project:
    def __init__(self, inputs: Inputs) -> None:
        self.document = read_document(inputs)
        self.labels = [run.label for run in self.document.runs]
        self._cases: dict[int, Case] = {}

    @property
    def paths(self) -> list[Path]:
        """Every file that is an input, and so must not be overwritten."""
        read = [file for case in self._cases.values() for file in case.system.ingredients]
        return [file.path for file in self.document.ingredients + read] + self.document.data_paths()

    def with_integration(self, method: str) -> "Project":
        if all(run.integration == method for run in self.document.runs):
            return self
        return Project(replace(self.document.inputs, integration=method))

    def case(self, label: str | None = None) -> Case:
        """The run with that label, or whose label starts so; else the first."""
        index = 0 if label is None else self._index(label)
        if index not in self._cases:
            self._cases[index] = case = Case(self.document.runs[index])
            # Every command shows a case's warnings, so none of these can pass unseen.
            case.problems.extend(self.document.card_problems.of("warning"))
            if not case.problems.of("error"):
                case.problems.extend(unused_data(self.document, case))
        return self._cases[index]

    def _index(self, label: str) -> int:
        keys, wanted = [canonical(known) for known in self.labels], canonical(label)
        starting = [i for i, key in enumerate(keys) if key.startswith((f"{wanted} ", f"{wanted}:"))]
        if wanted in keys or len(starting) == 1:
            return keys.index(wanted) if wanted in keys else starting[0]
        known = f" The runs are: {'; '.join(self.labels)}." if any(self.labels) else ""
        raise ModelError.about(
            f"There is no run {label}.{did_you_mean(label, self.labels) or known}"
        )

    def study(self, name: str | None, label: str | None, changes: Changes) -> "Study":
        from dynopt.studies.definition.from_cards import resolve
        from dynopt.studies.definition.grouping import chosen, grouped

        studies, problems = grouped(self.document.cards), Problems(self.document.card_problems)
        name = chosen(studies, name)
        study = resolve(name, studies[name], self.case(label), changes, problems)
        problems.raise_errors()
        problems.extend(
            unused_cards(self.document, {placed.file for placed in studies[name]}, name)
        )
        study.run, study.warnings = label, problems.of("warning")
        return study

    def halved(self, study: "Study") -> "Study | None":
        """The study with half the time step; None if that would be another model."""
        dt, roles = study.system.clock.dt, study.roles
        if study.system.stepwise or not isinstance(dt, Variable) or dt.setting is None:
            return None
        if dt.setting in roles.varied or dt.setting in roles.uncertain:
            return None
        changes = study.changes | {dt.name: [study.values[dt.setting] / 2]}
        return self.study(study.name, study.run, changes)

    def check(self, changes: Changes) -> Problems:
        """Every problem of every run and every study."""
        problems = Problems(self.document.card_problems)
        studied = {
            canonical(w) for text in self.document.card_texts for w in re.findall(r"\w+", text)
        }
        shown = {name.key for run in self.document.runs for name in run.output_names()}
        for case in map(self.case, self.labels):
            own = Problems(case.problems)
            advise(case.listing, studied | shown, own)
            problems.extend(own)
            with problems.collecting():
                problems.extend(case.start_problems(case.with_changes(changes)))
        if any(self.document.cards):
            self._check_studies(changes, problems)
        return problems

    def _check_studies(self, changes: Changes, problems: Problems) -> None:
        from dynopt.studies.definition.from_cards import resolve
        from dynopt.studies.definition.grouping import grouped
        from dynopt.studies.kinds.compatibility import refuse_unfit, refuse_unfit_times

        for name, placed in grouped(self.document.cards).items():
            own = Problems(self.document.card_problems)
            study = resolve(name, placed, self.case(), changes, own)
            if not own.of("error"):
                with own.collecting():
                    refuse_unfit_times(study)
                    if study.goals and study.parameters:
                        refuse_unfit(study)
            problems.extend(own)
