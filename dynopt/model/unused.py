"""Files and columns that the command line names, but that have no effect."""

from collections.abc import Iterator, Set

from dynopt.datafiles.series import DataFile
from dynopt.diagnostics.problems import Problem, some_of
from dynopt.model.case import Case
from dynopt.model.document import Document
from dynopt.syntax.cards import Payoff
from dynopt.syntax.tree import Name


def unused_data(document: Document, case: Case) -> Iterator[Problem]:
    named = {text.value.lower() for text in document.file_names()}
    for tag, path in case.listing.tags.items():
        if tag not in named:
            yield _warning(f"--data {tag}={path} has no effect: nothing in the model names {tag}.")
    wanted = _wanted_by_payoffs(document, case)
    for file in case.listing.data:
        used = {key for path, key in case.system.loaded if path == file.path}
        used |= {key for name in wanted if (key := file.key_of(name))}
        wanted = [name for name in wanted if not file.key_of(name)]  # the first file wins
        if not used:
            yield _warning(f"--data {file.path} has no effect: {_why_unused(case)}")
        elif idle := _others(file, used):
            yield _warning(
                f"In {file.path}, {some_of(idle)} {'has' if len(idle) == 1 else 'have'} no effect: "
                "no data variable or payoff takes its values from there."
            )


def unused_cards(document: Document, used: Set[int], study: str) -> Iterator[Problem]:
    """`used` holds the numbers of the files that the study has cards from."""
    for number, (path, cards) in enumerate(zip(document.card_paths, document.cards, strict=True)):
        if number > 0 and cards and number not in used:
            yield _warning(
                f"--with {path} has no effect on the study {study}: its cards are for another. "
                "Choose that with --study."
            )


def unused_in_a_run(document: Document) -> Iterator[Problem]:
    for path, cards in zip(document.card_paths[1:], document.cards[1:], strict=True):
        if cards:
            yield _warning(
                f"--with {path} has no effect on a plain run: study cards are for optimise and "
                "sensitivity. To change a constant, use --set or a .cin file."
            )


def _wanted_by_payoffs(document: Document, case: Case) -> list[str]:
    payoffs = (card for cards in document.cards for card in cards if isinstance(card, Payoff))
    names = []
    for data in (fit.data for payoff in payoffs for fit in payoff.fits):
        if isinstance(data, Name):
            names += [v.name for v in case.system.arrays.get(data.key, ())] or [data.text]
    return names


def _others(file: DataFile, used: Set[str]) -> list[str]:
    return [name for key, name in file.names.items() if key not in used]


def _why_unused(case: Case) -> str:
    if any(variable.kind == "data" for variable in case.system.variables):
        return "no data variable or payoff takes its values from there. Check its headings."
    return 'the model has no data variables. To fit it, write FIT X TO "file" on a card.'


def _warning(message: str) -> Problem:
    return Problem(message, severity="warning")
