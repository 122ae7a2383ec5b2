"""Reads study cards with grammar/study.lark."""

import re
from dataclasses import replace
from typing import Any

from lark import Token

from dynopt.syntax import cards
from dynopt.syntax.parsing import Reader
from dynopt.syntax.problems import ModelError, Problems
from dynopt.syntax.source import Excerpt, Source, plain
from dynopt.syntax.spelling import did_you_mean
from dynopt.syntax.tree import Call, Expression, Name, Number, Text, as_name

_FORMS = {
    **dict.fromkeys(["MINIMISE", "MINIMIZE"], "MINIMISE COST"),
    **dict.fromkeys(["MAXIMISE", "MAXIMIZE"], "MAXIMISE PROFIT"),
    "VARY": "VARY A,B FROM 0 TO 3, or VARY A AMONG 0,1",
    "ALT": "ALT and then an equation",
    "FIX": "FIX A=1,B=0",
    "REQUIRE": "REQUIRE LOWEST(STOCK) >= 0",
    "REPORT": "REPORT PEAK=HIGHEST(STOCK)",
    "FIT": 'FIT SALES TO "sales.csv" COLUMN "Units" WEIGHT 1 AS NORMAL(SD) OVER INTERVAL',
    "UNCERTAIN": "UNCERTAIN DEMAND NORMAL(100,10)",
    "ROBUST": "ROBUST SAMPLES=100,MEASURE=P90",
    "REPLAN": "REPLAN HORIZON=120,ACTION=60",
    "SIMPLIFY": "SIMPLIFY B1,B2 WITHIN 5%",
    "SECTOR": "SECTOR NAME",
    "STUDY": "STUDY NAME",
    "SEARCH": "SEARCH METHOD=DE,BUDGET=5000,SEED=1",
}
STUDY_WORDS = tuple(_FORMS)

# Two blanks start a comment, unless what follows could be more of the card.
_MORE = (
    r"[-+*/^,=<>.\d\s]|\(\s*[-+.\d]|(BY|LOG|EVERY|RISING|FALLING|COLUMN|WEIGHT|AS|OVER)\b|\w+\s*="
)
_COMMENT = re.compile(rf"(\s{{2,}}|\t)(?!{_MORE})")


def read_cards(text: Excerpt, problems: Problems) -> list[cards.StudyCard]:
    return [read_card(text)]


def read_card(text: Excerpt) -> cards.StudyCard:
    keyword = re.split(r"\W", text.text)[0]
    if keyword.upper() not in _FORMS:
        advice = did_you_mean(keyword, _FORMS)
        raise ModelError.about(f"This is not a study card.{advice}", text.span(0, len(keyword)))
    try:
        return _CardReader(text).read("card")
    except ModelError as error:
        fault = error.problems[0].span
        gaps = [gap.start() for gap in _COMMENT.finditer(text.text.upper(), len(keyword) + 1)]
        before = [gap for gap in gaps if fault and text.offsets[gap] <= fault.start]
        if not before:
            raise
        try:
            return _CardReader(text[: before[-1]]).read("card")
        except ModelError:
            raise error from None


def read_expression(text: Excerpt) -> Expression:
    return _CardReader(text.strip()).read("sum")


def read_typed(text: str) -> Expression:
    """An expression given outside any file. Text that is no expression is taken as a name."""
    text = plain(text).strip()
    excerpt = Excerpt.at(Source("", text), 0, text)
    try:
        return read_expression(excerpt)
    except ModelError:
        return Name(text, excerpt.span())


def read_typed_name(text: str) -> Name:
    read = read_typed(text)
    return as_name(read) if isinstance(read, Name | Call) else Name(text, read.span)


Targets = tuple[Name | Call, ...]


class _CardReader(Reader):
    grammar = "study"
    starts = ("card", "sum")

    def advice(self, rule: str, position: int) -> str:
        form = _FORMS.get(self.excerpt.text.split()[0].upper()) if rule == "card" else None
        return f" The form is: {form}" if form else ""

    def _label(self, label: Name | None) -> str:
        written = label.text if label else self._after_keyword()
        return written[1:-1] if re.fullmatch(r'"[^"]*"', written) else written

    def _after_keyword(self) -> str:
        return re.sub(r"^\w+", "", self.excerpt.text).strip()

    def objective(
        self, sense: Token, label: Name | None, expression: Expression
    ) -> cards.Objective:
        maximise = sense.upper().startswith("MAX")
        return cards.Objective(self._label(label), expression, maximise, self.excerpt.span())

    def report(self, label: Name | None, expression: Expression) -> cards.Report:
        return cards.Report(self._label(label), expression)

    def vary(
        self, names: Targets, low: Number, high: Number, *manners: dict[str, Any]
    ) -> cards.Vary:
        card = cards.Vary(tuple(map(as_name, names)), low, high, low.span.through(high.span))
        return replace(card, **{key: value for manner in manners for key, value in manner.items()})

    def among(
        self, names: Targets, numbers: tuple[Number, ...], *manners: dict[str, Any]
    ) -> cards.Vary:
        low, *_, high = sorted(numbers * 2, key=lambda number: number.value)
        card = self.vary(names, low, high, *manners)
        choices = tuple(sorted({number.value for number in numbers}))
        return replace(card, choices=choices, span=numbers[0].span.through(numbers[-1].span))

    def manner(self, word: Token, number: Number | None = None) -> dict[str, Any]:
        key = {"BY": "step", "EVERY": "every", "LOG": "logarithmic", "ORDER": "order"}[word.type]
        return {key: number or (word.lower() if key == "order" else True)}

    def fix(self, *settings: tuple[Name | Call, Number]) -> cards.Fix:
        return cards.Fix(tuple((as_name(name), value) for name, value in settings))

    def require(self, *parts: Any) -> cards.Require:
        links = zip(parts[::2], parts[1::2], parts[2::2], strict=False)
        pairs = tuple((a, b) if sign.startswith("<") else (b, a) for a, sign, b in links)
        return cards.Require(self._after_keyword(), pairs)

    def fit(self, target: Name | Call, data: Any, *options: dict[str, Any]) -> cards.Fit:
        given = {key: value for option in options for key, value in option.items()}
        return cards.Fit(as_name(target), data, target.span, **given)

    def fit_option(self, word: Token, *values: Any) -> dict[str, Any]:
        keys = {"COLUMN": ["column"], "WEIGHT": ["weight"], "AS": ["kind", "spread"]}.get(word.type)
        return dict(zip(keys, values, strict=True)) if keys else {"over_interval": True}

    def uncertain(
        self, names: Targets, distribution: Token, numbers: tuple[Number, ...]
    ) -> cards.Uncertain:
        values = tuple(number.value for number in numbers)
        return cards.Uncertain(tuple(map(as_name, names)), self.name(distribution), values)

    def simplify(self, names: Targets, percent: Number) -> cards.Simplify:
        return cards.Simplify(tuple(map(as_name, names)), percent.value / 100)

    def heading(self, keyword: Token, label: Token) -> cards.Heading:
        return cards.Heading(keyword.lower(), self.name(label))

    def options(self, keyword: Token, *options: tuple[Name, Name | Number]) -> cards.Settings:
        return cards.Settings(self.name(keyword), options)

    def quoted(self, token: Token) -> Text:
        return Text(token[1:-1], self.at(token))

    def element(self, name: Name, subscripts: tuple[Expression, ...]) -> Name:
        return replace(name, subscripts=subscripts)
