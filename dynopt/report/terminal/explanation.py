"""What `dynopt explain` prints."""

import textwrap

from dynopt.diagnostics.problems import printable
from dynopt.model.explanation import BRIEF, Account, Entry
from dynopt.report.text import aligned


def explanation_text(account: Account) -> str:
    heading = f"{account.name}: {account.kind}"
    if account.units:
        heading += f", in {account.units}"
    lines = [heading, *textwrap.wrap(account.comment, 80)]
    if account.equations:
        lines.append("")
    for equation in account.equations:
        rows = enumerate(equation.text.split("\n"), start=equation.line)
        lines += [f"{number:>5} | {row}" for number, row in rows]
    for title, entries in (("Causes", account.causes), ("Uses", account.uses)):
        lines += ["", f"{title}:" if entries else f"{title}: none"]
        lines += ["  " + row for row in aligned(map(_row, entries), range(4)).splitlines()]
    return printable("\n".join(lines))


def _row(entry: Entry) -> tuple[str, ...]:
    comment = entry.comment
    short = comment if len(comment) <= BRIEF else comment[: BRIEF - 3] + "..."
    return entry.name, entry.kind, entry.units, short
