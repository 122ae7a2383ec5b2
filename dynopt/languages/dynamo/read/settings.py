"""The cards that say how to run: DIALECT, INTEGRATION, NOISE and the keys of SPEC."""

import re
from collections.abc import Iterator, Set

from dynopt.diagnostics.problems import ModelError, Problems, listed
from dynopt.diagnostics.source import Excerpt
from dynopt.diagnostics.spelling import canonical, did_you_mean
from dynopt.languages.dynamo.read.deck import Card
from dynopt.languages.dynamo.read.doubts import reads_as_statement
from dynopt.languages.dynamo.read.runs import CONTROLS, Batch
from dynopt.syntax.prose import first_phrase, quoted
from dynopt.syntax.tree import INTEGRATION_METHODS, Call, Listing, Name, Unreadable, walk

DIALECTS = ("DYNAMO I", "DYNAMO II", "DYNAMO III", "PROFESSIONAL", "DYSMAP")

_DIALECT = re.compile(
    r"(?:DYNAMO[\s_]++)?(?P<name>I{1,3}|PROFESSIONAL|DYSMAP)(?!\S)|DYNAMO$",
    re.I,
)
# After a setting, these read as a second one.
_SETTING = re.compile(
    r"(?:(?:AND|OR|WITH)\s)?(?:EULER|RK\d|AUTO|ADAPTIVE|DYSMAP|PROFESSIONAL|[\d\s.,]++"
    r"|(?:DT|STEP|SEED|TOLERANCE)\s[.\d]++)$|\w++\s?=\s?[-.\w]++(?:$|[,/])",
    re.I,
)
_KEYS = (*CONTROLS, "time", "rel err", "abs err")
_TRIED_KEYS = {
    r"T?START(TIME)?|(INITIAL|INIT|I)TIME|T0|TIME0|TINIT|BEGIN|FROM": (
        "The start time is set by N TIME={value}."
    ),
    r"T?(STOP|END|FINAL)(TIME)?|TMAX|MAXTIME|DURATION|TO": "The final time is LENGTH.",
    r"(TIME)?STEP|DELTAT?": "The time step is DT.",
    r"SEED|NOISE": "The seed is set by the card NOISE {value}.",
    r"METHOD|INTEGRATION|RK": "The method is set by a card such as INTEGRATION RK4.",
    r"PRINT(PER)?": "Did you mean PRTPER?",
    r"PLOT(PER)?": "Did you mean PLTPER?",
    r"SAVE(PER)?": "Did you mean SAVPER?",
}


def read_dialect(cards: list[Card], known: Set[str], problems: Problems) -> str:
    named: list[str] = []
    for card in cards:
        if card.type != "DIALECT":
            continue
        found = _DIALECT.match(card.lines[0].text)
        if found is None:
            problems.error(f"The dialects are {listed(DIALECTS)}.", card.span)
            continue
        name = (found["name"] or "II").upper()
        named.append(name if name in DIALECTS else f"DYNAMO {name}")
        _doubt_rest(card, found.end(), known, problems)
        if named[-1] != named[0]:
            message = f"{quoted(card.text)} is ignored: an earlier card has chosen {named[0]}."
            problems.warn(message, card.span)
    return named[0] if named else _likely_dialect(cards)


def _likely_dialect(cards: list[Card]) -> str:
    types = {card.type for card in cards}
    if any(card.numbered for card in cards) or "B" in types:
        return "DYNAMO I"
    if "SAVE" in types or any("SAVPER" in card.lines[0].text.upper() for card in cards):
        return "PROFESSIONAL"
    return "DYNAMO III" if "FOR" in types else "DYNAMO II"


def read_integration(card: Card, known: Set[str], problems: Problems) -> str:
    method = card.lines[0].text.split()[0]
    if method.lower() not in INTEGRATION_METHODS:
        raise ModelError.about("The methods are EULER, RK2 and RK4.", card.span)
    _doubt_rest(card, len(method), known, problems)
    return method.lower()


def read_seed(card: Card, known: Set[str], problems: Problems) -> int:
    digits = re.match(r"=?\s*([0-9]{1,15})(\s|$)", card.lines[0].text)
    if digits is None:
        raise ModelError.about("The form is NOISE 1234567, with a whole number.", card.span)
    _doubt_rest(card, digits.end(), known, problems)
    return int(digits[1])


def _doubt_rest(card: Card, end: int, known: Set[str], problems: Problems) -> None:
    for rest in (card.lines[0][end:].strip(), *card.lines[1:]):
        if _SETTING.match(first_phrase(rest.text)) or reads_as_statement(rest.text, "C", known):
            message = f"{quoted(rest.text)} is read as a comment: {card.type} takes one value."
            problems.warn(message, rest.span())


def check_spec(batches: list[Batch], study_cards: list[Excerpt]) -> None:
    """SPEC may set any constant, but one that nothing reads was meant to control the run."""
    strangers = [
        (batch, equation)
        for batch in batches
        for equation in batch.specs
        if equation.target.key not in _KEYS
    ]
    if not strangers:
        return
    used = {key for batch in batches for key in _names_read(batch.listing)}
    used |= {canonical(word) for card in study_cards for word in re.findall(r"\w+", card.text)}
    for batch, equation in strangers:
        name = equation.target
        if name.key in used:
            continue
        message = f"{name.text} is not a key of SPEC, and no equation reads it."
        if advice := _key_advice(name.text, equation.value.span.text):
            batch.listing.problems.error(message + advice, name.span)
        else:
            keys = listed(key.upper() for key in CONTROLS)
            batch.listing.problems.warn(f"{message} The keys are {keys}.", name.span)


def _key_advice(key: str, value: str) -> str:
    for pattern, advice in _TRIED_KEYS.items():
        if re.fullmatch(pattern, key.replace("_", ""), re.I):
            return " " + advice.format(value=value)
    return did_you_mean(key, [control.upper() for control in CONTROLS])


def _names_read(listing: Listing) -> Iterator[str]:
    in_macros = [equation for macro in listing.macros for equation in macro.equations]
    wholes = [end for index in listing.ranges for end in (index.first, index.last)]
    for equation in (*listing.equations, *in_macros):
        wholes += [equation.value, *equation.target.subscripts]
    for whole in (*wholes, *listing.output_names()):
        for part in walk(whole):
            if isinstance(part, Unreadable):
                yield from map(canonical, re.findall(r"\w+", part.span.text))
            elif isinstance(part, Name):
                yield part.key
            elif isinstance(part, Call):
                yield part.function.key
