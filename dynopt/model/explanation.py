"""A variable as its author wrote it, with what it depends on and what depends on it."""

import re
import textwrap
from collections import defaultdict
from dataclasses import dataclass

from dynopt.diagnostics.problems import printable
from dynopt.diagnostics.source import Span
from dynopt.diagnostics.spelling import canonical
from dynopt.ir.graph import Variable
from dynopt.model.case import Case
from dynopt.report.text import aligned
from dynopt.syntax.tree import Call, Equation, Name, other_results, walk

_BRIEF = 60  # characters of a comment in a table or a title


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    units: str
    comment: str


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


@dataclass(frozen=True)
class Explanation(Entry):
    equations: list[Statement]
    causes: list[Entry]
    uses: list[Entry]

    def __str__(self) -> str:
        lines = [f"{self.name}: {self.kind}" + f", in {self.units}" * bool(self.units)]
        lines += textwrap.wrap(self.comment, 80)
        lines += [""] * bool(self.equations)
        for equation in self.equations:
            rows = enumerate(equation.text.split("\n"), start=equation.line)
            lines += [f"{number:>5} | {row}" for number, row in rows]
        for heading, entries in (("Causes", self.causes), ("Uses", self.uses)):
            lines += ["", f"{heading}:" if entries else f"{heading}: none"]
            lines += ["  " + row for row in aligned(map(_row, entries), range(4)).splitlines()]
        return printable("\n".join(lines))


def _row(entry: Entry) -> tuple[str, ...]:
    comment = entry.comment
    short = comment if len(comment) <= _BRIEF else comment[: _BRIEF - 3] + "..."
    return entry.name, entry.kind, entry.units, short


class Glossary:
    """An array is explained as a whole, since its equations are written so."""

    def __init__(self, case: Case) -> None:
        self.case, self.arrays = case, case.system.arrays
        self.units = {name.key: _as_one_line(span.text) for name, span in case.listing.units}
        self.equations: dict[str, list[Equation]] = defaultdict(list)
        for equation in case.listing.equations:
            for name in (equation.target, *other_results(equation)):
                self.equations[name.key].append(equation)

    def explain(self, name: str) -> Explanation:
        key = canonical(self.case.find([name])[0].base)
        written = (_statement(e.extent or e.span) for e in self.equations.get(key, ()))
        return Explanation(
            **vars(self._entry(key)),
            equations=list(dict.fromkeys(written)),
            causes=[self._entry(cause) for cause in self._causes(key)],
            uses=[self._entry(user) for user in self.equations if key in self._causes(user)],
        )

    def describe(self, variable: Variable) -> Entry:
        key = canonical(variable.base)
        return (
            self._entry(key) if key in self.arrays else Entry(variable.base, variable.kind, "", "")
        )

    def title(self, variable: Variable) -> str:
        """For a graph: the name, with its meaning if that is brief, and its units."""
        entry = self.describe(variable)
        meant = f"{variable.name}: {entry.comment}"
        title = meant if entry.comment and len(meant) <= _BRIEF else variable.name
        return f"{title} ({entry.units})" if entry.units else title

    def _entry(self, key: str) -> Entry:
        variables, equations = self.arrays[key], self.equations.get(key, ())
        kinds = {equation.kind for equation in equations}
        kind = "table" if kinds & {"table", "lookup"} else variables[0].kind
        if key == "time":
            kind = "the clock"
        elif kind != "table" and len(variables) > 1:
            kind += f" array of {len(variables):,}"
        comment = next((e.comment for e in equations if e.comment and e.target.key == key), "")
        return Entry(variables[0].base, kind, self.units.get(key, ""), comment)

    def _causes(self, key: str) -> list[str]:
        if key not in self.arrays:
            return []
        named = []
        for equation in self.equations.get(key, ()):
            # A DYNAMO level names itself and DT only to say that it accumulates.
            own = {key, "dt"} if equation.kind == "level" else set()
            own |= {name.key for name in other_results(equation)}
            heads = (p.function if isinstance(p, Call) else p for p in walk(equation.value))
            named += [head.key for head in heads if isinstance(head, Name) and head.key not in own]
        return [name for name in dict.fromkeys(named) if name in self.arrays]


def _statement(span: Span) -> Statement:
    """From the start of its line, so that a card keeps its type."""
    text = span.source.text[span.start - span.column + 1 : span.end].lstrip("\ufeff")
    return Statement(span.line, "\n".join(re.split(r"\r*\n|\r", text)).expandtabs(4))


def _as_one_line(units: str) -> str:
    text = " ".join(units.replace("\\", "").split())
    return text[1:-1] if re.fullmatch(r"\([^()]*\)", text) else text
