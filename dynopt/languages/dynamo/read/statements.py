"""Reads the statement on a card with grammar/dynamo.lark."""

import math
import re
from dataclasses import replace

from lark import Token

from dynopt.diagnostics.problems import ModelError, Problems
from dynopt.diagnostics.source import Excerpt
from dynopt.syntax.card_text.words import COMPARISON
from dynopt.syntax.parsing import Reader
from dynopt.syntax.thousands import check_table
from dynopt.syntax.tree import (
    Call,
    Column,
    Expression,
    IndexRange,
    Macro,
    Name,
    Number,
    Numbers,
    Operation,
    Scale,
    as_name,
)

_SCANNED_SIGNS = {"#": "*", "\u2254": "=", "\u00b7": ".", "~": "-", "[": "(", "]": ")"}
_SCANNED_SIGNS |= {"{": "(", "}": ")", "\\": "/", "|": "/"}
_AS_DIGITS = str.maketrans("OoIlBS", "001185")
_AS_LETTERS = {"0": "O", "1": "I", "5": "S", "8": "B"}
_FORMS = {
    "constants": " A constant is a plain number, as in C RATE=0.5; a formula needs an N card.",
    "table": " A table is a list of plain numbers, as in T EFFECT=0/.5/1.",
    "ranges": " The form is FOR AGE=1,3 or FOR AGE=1,3=YOUNG,ADULT,OLD.",
    "header": " The form is MACRO NAME(FIRST,SECOND).",
    "plot": " The form is PLOT A=A,B=B(0,100)/C=C.",
}

USE_CLIP = " DYNAMO has no IF or comparisons: CLIP(P,Q,R,S) gives P if R >= S, and otherwise Q."

Curve = tuple[Name, str, tuple[Expression, ...]]


def probable_name(word: str) -> str:
    """What a name that starts with a digit was before it was scanned."""
    return _AS_LETTERS.get(word[0], word[0]) + word[1:]


class StatementReader(Reader):
    grammar = "dynamo"
    starts = ("equation", "constants", "table", "ranges", "header", "names", "print", "plot")

    def __init__(self, excerpt: Excerpt, problems: Problems) -> None:
        super().__init__(excerpt)
        self.problems = problems
        self.brackets: set[Expression] = set()

    def advice(self, rule: str, position: int) -> str:
        text = self.excerpt.text
        found = text[position : position + 1]
        if found in _SCANNED_SIGNS:
            return f" It is probably a scanning slip for '{_SCANNED_SIGNS[found]}'."
        if rule == "equation" and re.match(rf"{COMPARISON}|[!=]=|\?", text[position:]):
            return USE_CLIP
        if found == "%":
            return " Write a percentage as a fraction, such as 0.05."
        if rule == "constants" and re.search(r"=(EULER|RK\d)\b", text, re.I):
            return " The method goes on a card of its own, such as INTEGRATION RK4."
        if position == 0 and found in _AS_LETTERS:
            name = probable_name(re.split(r"\W", text)[0])
            return f" A name starts with a letter: it is probably a scanning slip for {name}."
        if found == "," and rule == "equation":
            return " It lies outside any function's brackets: check the brackets before it."
        if found == "." and rule == "equation":
            if run_on := re.match(r"\.(JK|KL|K|J)([A-Z]\w\w+)", text[position:], re.I):
                return f" An operator is probably missing before {run_on[2]}."
            return " The time suffixes are .J, .K, .JK and .KL."
        if rule in ("constants", "table") and re.search(r"=[-+]?\d+,\d+$", text):
            return " Decimals are written with a point, not a comma."
        return self._misread_number(position) or _FORMS.get(rule, "")

    def _misread_number(self, position: int) -> str:
        for word in re.finditer(r"[\w.]+", self.excerpt.text):
            digits = word[0].translate(_AS_DIGITS)
            slipped = digits != word[0] and re.fullmatch(r"\d*\.?\d+(E\d+)?", digits)
            if word.start() <= position < word.end() and word.start() > 0 and slipped:
                return f" {word[0]} is probably a scanning slip for {digits}."
        return ""

    def equation(self, target: Name | Call, value: Expression) -> tuple[Name, Expression]:
        return as_name(target), value

    constant = equation

    def table(self, target: Name | Call, *items: Number) -> tuple[Name, Numbers]:
        check_table(items, self.problems)
        span, values = items[0].span.through(items[-1].span), tuple(item.value for item in items)
        return as_name(target), Numbers(items, span, values)

    def range(
        self, name: Name, first: Expression, last: Expression, labels: tuple[Name, ...] | None
    ) -> IndexRange:
        return IndexRange(name, first, last, labels or ())

    def header(self, name: Name, parameters: tuple[Name, ...] | None) -> Macro:
        return Macro(name, parameters or (), [])

    def column(self, shown: Name | Call) -> Column:
        name = as_name(shown)
        written = name.subscripts[-1].span.text if len(name.subscripts) == 1 else ""
        if scaling := re.fullmatch(r"(-?\d{1,2})\.(\d)", written):
            return Column(replace(name, subscripts=()), int(scaling[1]), int(scaling[2]))
        return Column(name)

    def shown_cell(self, train: Name, cell: Token) -> Name:
        return replace(train, subscripts=(self.number(cell),))

    def curve(
        self, shown: Name | Call, symbol: Token | None, ends: tuple[Expression, ...]
    ) -> Curve:
        return as_name(shown), str(symbol or ""), ends or ()

    def scale(self, *curves: Curve) -> Scale:
        ends = next((ends for _, _, ends in reversed(curves) if ends), (None, None))
        low, high = (_plain_number(end) for end in ends)
        return Scale(tuple((name, symbol) for name, symbol, _ in curves), low, high)

    def adjacent(self, left: Expression, right: Expression) -> Operation:
        divisor = left.operands[1] if isinstance(left, Operation) and left.operator == "/" else None
        gap = self.excerpt.source.text[left.span.end : right.span.start]
        if "(" not in gap and ")" not in gap and not self._ends_in_call(left):
            position = self.excerpt.offsets.index(right.span.start)
            advice = self._misread_number(position)
            raise ModelError.about(f"An operator is missing before this.{advice}", right.span)
        if divisor and left not in self.brackets:
            self.problems.warn(
                "A/(B)(C) is read as (A/B)*C. To divide by the product, write A/((B)(C)).",
                right.span,
            )
        return Operation("*", (left, right), left.span.through(right.span))

    def _ends_in_call(self, expression: Expression) -> bool:
        while isinstance(expression, Operation):
            expression = expression.operands[-1]
        return isinstance(expression, Call) or bool(getattr(expression, "subscripts", ()))

    def bracketed(self, _: Token, inside: Expression) -> Expression:
        self.brackets.add(inside)
        return inside

    def two_pi(self, token: Token) -> Number:
        return Number(math.tau, self.at(token))

    def suffixed(
        self, name: Name, suffix: Token, subscripts: tuple[Expression, ...] | None
    ) -> Name:
        span = name.span.through(self.at(suffix))
        return Name(name.text, span, subscripts or (), suffix[1:].upper())

    def cell(self, token: Token) -> Name:
        train, number, suffix = re.split(r"[*.]", token)
        span = self.at(token)
        return Name(train, span, (Number(float(number), span),), suffix.upper())


def _plain_number(expression: Expression | None) -> float | None:
    return expression.value if isinstance(expression, Number) else None
