"""Reads Vensim's own study files as cards: .voc, .vpd and .vsc."""

import re

from dynopt.diagnostics.problems import ModelError, Problems, listed
from dynopt.diagnostics.source import Excerpt, Source
from dynopt.languages.vensim.read.changes import entries
from dynopt.syntax import cards
from dynopt.syntax.card_text.read import read_cards, read_expression
from dynopt.syntax.tree import Call, Expression, Name, Number, as_name, plain_number

_NAME = r'(?:"[^"]*"|[^"<=|/])+'
_PARAMETER = re.compile(
    rf"(?:(?P<low>{_NAME})<=)?(?P<name>{_NAME})(?:=(?P<start>[^<|]+))?(?:<=(?P<high>{_NAME}))?(?P<rest>\|.*)?"
)
_ELEMENT = re.compile(rf"(?P<name>{_NAME})(?:\|(?P<data>{_NAME}))?(?:/(?P<weight>.+))?")
_SUMMARIES = {"P": "SUM", "PI": "INITIAL", "PF": ""}


def _part(line: Excerpt, match: re.Match[str], group: str) -> Expression | None:
    if not (match[group] or "").strip():
        return None
    read = read_expression(line[match.start(group) : match.end(group)])
    return plain_number(read) or (as_name(read) if isinstance(read, Call) else read)


def _name(expression: Expression | None, line: Excerpt) -> Name:
    if not isinstance(expression, Name):
        raise ModelError.about("The name of a variable is needed here.", line.span())
    return expression


def _bound(expression: Expression | None) -> Number | Name | None:
    if expression is None or isinstance(expression, Number | Name):
        return expression
    raise ModelError.about("This must be a number or the name of a constant.", expression.span)


def read_voc(source: Source, problems: Problems) -> tuple[list[cards.StudyCard], list[str]]:
    """The cards, and the option lines as they stand, for a .out file to repeat."""
    found: list[cards.StudyCard] = []
    options, ignored = [], []
    for line in entries(source):
        with problems.collecting():
            if not line.text.startswith(":"):
                found.append(_parameter(line, problems))
            elif not line.text.upper().startswith(":COM"):
                options.append(line.text)
                keyword, _, value = (part.strip().upper() for part in line.text[1:].partition("="))
                if keyword.startswith("SEED") and value.isdecimal():
                    seed = Name("SEED", line.span()), Number(float(value), line.span())
                    found.append(cards.Settings(Name("SEARCH", line.span()), (seed,)))
                elif value != "OFF" or keyword.startswith("OPTI"):
                    ignored.append(keyword)
    if ignored:
        message = f"dynopt searches in its own way, so it ignores these options in {source.path}: "
        problems.warn(message + listed(dict.fromkeys(ignored)) + ".", None)
    return found, options


def _parameter(line: Excerpt, problems: Problems) -> cards.Vary:
    match = _PARAMETER.fullmatch(line.text)
    if match is None:
        raise ModelError.about("The form is: low <= name = start <= high", line.span())
    low, name, start, high = (
        _part(line, match, group) for group in ("low", "name", "start", "high")
    )
    if isinstance(name, Number) and high is None:  # name <= high
        low, name, high = None, low, name
    if start is not None and not isinstance(start, Number):
        raise ModelError.about("The start must be a number.", start.span)
    if match["rest"]:
        problems.warn(f"dynopt ignores '{match['rest']}'.", line.span(match.start("rest")))
    names = (_name(name, line),)
    return cards.Vary(
        names, _bound(low), _bound(high), line.span(), start=start.value if start else None
    )


def read_vpd(source: Source, problems: Problems) -> list[cards.StudyCard]:
    terms, fits, kind = [], [], "C"
    for line in entries(source):
        with problems.collecting():
            if line.text.startswith("*"):
                kind = line.text[1:].strip().upper()
                kind = {"POLICY": "P", "CALIBRATION": "C"}.get(kind, kind)
                if kind not in ("C", *_SUMMARIES):
                    message = (
                        f"dynopt does not know the formula of *{kind}, only of *C, *P, *PI and *PF."
                    )
                    raise ModelError.about(
                        f"{message} A FIT card has other likelihoods.", line.span()
                    )
                if kind == "P":
                    message = (
                        "*P is summed over every step, as in Vensim's results, with no TIME "
                        "STEP factor."
                    )
                    problems.warn(message, line.span())
                continue
            if (match := _ELEMENT.fullmatch(line.text)) is None:
                raise ModelError.about("The form is: variable|data/weight", line.span())
            name = _name(_part(line, match, "name"), line)
            weight = _part(line, match, "weight") or Number(1, line.span())
            if kind == "C":
                data = _name(_part(line, match, "data") or name, line)
                fits.append(cards.Fit(name, data, line.span(), weight=weight))
            elif kind in _SUMMARIES:
                if match["data"]:
                    message = f"dynopt ignores '|{match['data']}': only *C compares with data."
                    problems.warn(message, line.span(*match.span("data")))
                terms.append((_SUMMARIES[kind], name, weight))
    return [cards.Payoff(tuple(terms), tuple(fits))] if terms or fits else []


def read_vsc(source: Source, problems: Problems) -> list[cards.StudyCard]:
    found: list[cards.StudyCard] = []
    for number, line in enumerate(entries(source)):
        with problems.collecting():
            if number == 0 and "=" not in line.text:
                found.append(_vsc_options(line, problems))
                continue
            # The line is an UNCERTAIN card but for its first word and its equals sign.
            text = "UNCERTAIN " + re.sub(r"=(?=[^=]*$)", " ", line.text)
            card = Excerpt(source, text, [line.offsets[0]] * 10 + list(line.offsets))
            found += read_cards(card, problems)
    return found


def _vsc_options(line: Excerpt, problems: Problems) -> cards.Settings:
    runs, method, seed, *_ = (field.strip().upper() for field in (line.text + ",,").split(","))
    if method == "F":
        raise ModelError.about("dynopt cannot take the runs from a file.", line.span())
    if method not in ("M", "L", ""):
        problems.warn(
            f"dynopt ignores the method {method}, and varies all constants together.", line.span()
        )
    numbers = {"SAMPLES": runs or "200", "SEED": seed or "1234"}
    if not all(text.isascii() and text.isdigit() for text in numbers.values()):
        raise ModelError.about("The form is: runs,method,seed", line.span())
    options = (
        (Name(key, line.span()), Number(float(text), line.span())) for key, text in numbers.items()
    )
    return cards.Settings(Name("SEARCH", line.span()), tuple(options))
