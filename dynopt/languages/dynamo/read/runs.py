"""Deals a deck's cards into runs: the base model, and each rerun with its changes made."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from dynopt.diagnostics.problems import Problems
from dynopt.diagnostics.source import Span
from dynopt.diagnostics.spelling import canonical, did_you_mean
from dynopt.languages.dynamo.read.deck import Card
from dynopt.syntax.prose import quoted
from dynopt.syntax.tree import Equation, Listing, Numbers

CONTROLS = ("dt", "length", "prtper", "pltper", "savper")


@dataclass
class Batch:
    """The cards that belong to one RUN card."""

    listing: Listing
    lasting: list[Equation] = field(default_factory=list)  # SPEC, CP and TP outlive their run
    edits: Span | None = None  # the label on an EDIT card
    closed: bool = False
    specs: list[Equation] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # the listing's fields that cards set

    def set(self, setting: Literal["seed", "integration"], value: int | str, card: Card) -> None:
        if self.settings.get(setting, value) != value:
            earlier = f"{card.type} {self.settings[setting]}".upper()
            message = f"{quoted(card.text)} takes the place of '{earlier}' in the same run."
            self.listing.problems.warn(message, card.span)
        self.settings[setting] = value


def deal(batches: list[Batch]) -> list[Listing]:
    base, *reruns = batches
    if reruns and not reruns[-1].closed and _only_adds(base, reruns[-1]):
        _absorb(base, reruns.pop())
    runs = [replace(base.listing, **base.settings)]
    standing = base.listing.equations
    for batch in reruns:
        start = replace(runs[-1], equations=standing, ranges=base.listing.ranges)
        runs.append(_rerun(_edited(batch, runs) or start, batch))
        runs[-1].problems.extend(base.listing.problems)
        standing = _changed(standing, batch.lasting)
    # In DYNAMO I a run without a SPEC card is only the base for those that follow.
    timed = [run for run in runs if any(eq.target.key == "dt" for eq in run.equations)]
    return list(_labelled(timed or runs[:1]))


def _only_adds(base: Batch, tail: Batch) -> bool:
    """Cards after the last RUN that change nothing were just added at the end of the file."""
    defined = {_slot(equation) for equation in base.listing.equations}
    resets = any(base.settings.get(key, value) != value for key, value in tail.settings.items())
    return not resets and not any(_slot(equation) in defined for equation in tail.listing.equations)


def _absorb(base: Batch, tail: Batch) -> None:
    for part in ("equations", "ranges", "macros", "units", "prints", "plots", "saves"):
        getattr(base.listing, part).extend(getattr(tail.listing, part))
    base.settings |= tail.settings
    base.listing.problems.extend(tail.listing.problems)


def _edited(batch: Batch, runs: list[Listing]) -> Listing | None:
    if batch.edits is None:
        return None
    label = batch.edits.text
    for run in runs:
        if canonical(run.label) == canonical(label):
            batch.listing.problems.extend(run.problems)
            return run
    advice = did_you_mean(label, [run.label for run in runs])
    batch.listing.problems.error(f"No earlier run is labelled {label}.{advice}", batch.edits)
    return None


def _rerun(start: Listing, batch: Batch) -> Listing:
    changes = batch.listing
    problems = Problems(changes.problems)
    allowed = changes.equations if batch.edits else list(_allowed(start, changes, problems))
    return replace(
        start,
        label=changes.label,
        equations=_changed(start.equations, allowed),
        ranges=start.ranges + changes.ranges,
        macros=start.macros + changes.macros,
        prints=changes.prints or start.prints,
        plots=changes.plots or start.plots,
        saves=changes.saves or start.saves,
        problems=problems,
        **batch.settings,
    )


def _allowed(start: Listing, changes: Listing, problems: Problems) -> Iterator[Equation]:
    kinds = {eq.target.key: eq.kind for eq in start.equations if eq.kind != "start"}
    names = {equation.target.key: equation.target.text for equation in start.equations}
    for change in changes.equations:
        name = change.target
        if change.kind not in ("constant", "table"):
            message = "A rerun changes only constants and tables. An EDIT card allows equations."
            problems.error(message, name.span)
        elif name.key in CONTROLS or kinds.get(name.key) == change.kind:
            yield change
        elif name.key in kinds:
            problems.error(
                f"{name.text} is not a {change.kind}, so no rerun can set it.", name.span
            )
        elif name.key in names:
            yield change
        else:
            advice = did_you_mean(name.text, names.values())
            problems.error(
                f"This rerun sets {name.text}, which the model lacks.{advice}", name.span
            )


def _changed(equations: list[Equation], changes: list[Equation]) -> list[Equation]:
    replaced = {_slot(change) for change in changes}
    # A C card also takes the place of a constant that an N card computed.
    replaced |= {(*_slot(change)[:2], True) for change in changes if change.kind == "constant"}
    return [equation for equation in equations if _slot(equation) not in replaced] + changes


def _slot(equation: Equation) -> tuple[str, tuple[str, ...], bool]:
    """Equal for two cards that define the same thing."""
    subscripts = tuple(canonical(part.span.text) for part in equation.target.subscripts)
    if isinstance(equation.value, Numbers) and subscripts == ("*",):
        subscripts = ()
    return equation.target.key, subscripts, equation.kind == "start"


def _labelled(runs: list[Listing]) -> Iterator[Listing]:
    """Give every run of several a label of its own."""
    seen: set[str] = set()
    for number, run in enumerate(runs, start=1):
        if len(runs) > 1 and (not run.label or canonical(run.label) in seen):
            run.label = f"{run.label} {number}".strip()
        seen.add(canonical(run.label))
        yield run
