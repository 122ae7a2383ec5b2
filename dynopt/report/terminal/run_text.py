"""What `dynopt run` prints: the tables and plots that were asked for."""

from collections.abc import Iterator

from dynopt.diagnostics.problems import printable
from dynopt.model.case import Trajectories
from dynopt.report.plots.axes import card_graphs, variables_in
from dynopt.report.terminal.plots import character_plot
from dynopt.report.terminal.tables import plain_tables, print_tables


def run_text(run: Trajectories, *, own_variables: bool, own_interval: bool) -> Iterator[str]:
    """Gives paragraphs. The flags say whether the user chose the variables and the interval."""
    listing = run.case.listing
    if heading := ", run ".join(filter(None, (listing.title, listing.label))):
        yield printable(heading)
    if own_variables:
        yield from plain_tables(run, run.variables)
    else:
        yield from _by_cards(run, own_interval) or plain_tables(run, run.case.main_variables())


def _by_cards(run: Trajectories, own_interval: bool) -> list[str]:
    def is_wanted(kind: str) -> bool:
        # A period of 0 turns its output off; a missing one does not.
        return own_interval or kind not in run.trace.rows or len(run.trace.rows[kind]) > 0

    parts = []
    if is_wanted("print"):
        parts += print_tables(run, "results" if own_interval else "print")
    if is_wanted("plot") and (graphs := card_graphs(run.case)):
        drawn = run if "plot" in run.trace.rows else run.in_detail(variables_in(graphs))
        parts += [character_plot(drawn, graph) for graph in graphs]
    return parts
