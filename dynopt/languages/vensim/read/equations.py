"""Reads one equation with grammar/vensim.lark."""

import re

from lark import Token

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, hold_to
from dynopt.diagnostics.source import Excerpt
from dynopt.languages.vensim.read.lists import read_numbers, read_points
from dynopt.syntax.parsing import Reader
from dynopt.syntax.thousands import refuse_padded
from dynopt.syntax.tree import (
    NOT_AVAILABLE,
    Call,
    Dimension,
    Equation,
    Expression,
    Kind,
    Macro,
    Name,
    Number,
    Numbered,
    Numbers,
    Points,
    Text,
    written_out,
)

TARGET = re.compile(r'\s*("(?>(?:[^"\\]++|\\.)*)"|[^"\[(=:<]++)\s*(\[[^\]]*\])?\s*', re.S)
_KINDS: dict[str, Kind] = {"=": "auxiliary", "==": "unchangeable", ":=": "data", ":is:": "text"}

Mapping = tuple[Name, tuple[Name, ...]]


def read_equation(text: Excerpt) -> Equation | Dimension:
    head = TARGET.match(text.text)
    if head is None or not text.text.startswith("(", head.end()):
        return EquationReader(text).read("equation")
    # A lookup has no equals sign, and in the old form its numbers would read as arguments.
    target, body = EquationReader(text[: head.end()]).read("variable"), text[head.end() :]
    if re.match(r"\(\s*[^\W\d]", body.text):
        return Equation("lookup", target, EquationReader(body).read("logic"))
    if not body.text.rstrip().endswith(")") or body.text.count("(") != body.text.count(")"):
        raise ModelError.about("The brackets of this lookup do not match.", body.span(0, 1))
    refuse_padded(body)
    return Equation("lookup", target, read_points(body))


class EquationReader(Reader):
    grammar = "vensim"
    starts = ("equation", "header", "variable", "logic")
    _numbered = 0  # the elements that ranges such as (a1-a9) have made

    def advice(self, rule: str, position: int) -> str:
        text = self.excerpt.text
        _, line_end, line = text[:position].rpartition("\n")
        if line_end and re.match(r"\s*\w", line) and text.startswith("=", position):
            return " Does the equation before it lack its closing ~~| ?"
        return ""

    def definition(
        self,
        target: Name,
        exceptions: tuple[tuple[Name, ...], ...] | None,
        keyword: Token | None,
        defines: Token | None,
        value: Expression | None,
    ) -> Equation:
        mode = (keyword or "").strip(":").replace("_", " ").lower()
        kind = "data" if keyword or not defines else _KINDS[defines.lower()]
        if isinstance(value, Points):
            kind = "lookup"
        # A data variable with no equation names itself as its source.
        value = value or Text(target.text, target.span)
        return Equation(kind, target, value, exceptions=exceptions or (), mode=mode)

    def dimension(
        self,
        name: Name,
        members: tuple[Name | Call | Numbered, ...],
        mappings: tuple[Mapping, ...] | None,
    ) -> Dimension:
        return Dimension(name, members, mappings or ())

    def alias(self, name: Name, other: Name) -> Dimension:
        return Dimension(name, (other,), ((other, ()),))

    def mapping(self, name: Name, members: tuple[Name | Numbered, ...] = ()) -> Mapping:
        return name, tuple(member for member in written_out(members) if isinstance(member, Name))

    def numbered(self, first: Name, last: Name) -> Numbered:
        span = first.span.through(last.span)
        low, high = (re.fullmatch(r"(.*?)([0-9]{1,9})", end.text) for end in (first, last))
        if not low or not high or low[1].lower() != high[1].lower() or int(low[2]) > int(high[2]):
            raise ModelError.about("A numbered range has the form (a1-a9).", span)
        numbers = range(int(low[2]), int(high[2]) + 1)
        self._numbered += len(numbers)
        hold_to(limits.ELEMENTS, self._numbered, "subscript elements", span)
        return Numbered(low[1], numbers, len(low[2]), span)

    def header(
        self, name: Name, inputs: tuple[Name, ...] | None, outputs: tuple[Name, ...] | None
    ) -> Macro:
        return Macro(name, inputs or (), [], outputs or ())

    def name(self, token: Token) -> Name:
        return Name(
            str(token) if token.type == "QUOTED" else " ".join(token.split()), self.at(token)
        )

    def variable(self, name: Name, subscripts: tuple[Name, ...] | None) -> Name:
        return Name(name.text, name.span, subscripts) if subscripts else name

    def subscript(self, name: Name, bang: Token | None) -> Name:
        return Name(name.text, name.span, suffix="!") if bang else name

    def call(
        self,
        function: Name,
        arguments: tuple[Expression, ...] | None,
        outputs: tuple[Name, ...] | None = None,
    ) -> Call:
        return Call(function, arguments or (), function.span, outputs or ())

    def text(self, token: Token) -> Text:
        return Text(token[1:-1], self.at(token))

    def missing(self, token: Token) -> Number:
        return Number(NOT_AVAILABLE, self.at(token))

    def numbers(self, token: Token) -> Numbers:
        start = (token.start_pos or 0) + token.find("(") + 1
        return read_numbers(self.excerpt[start : token.end_pos], self.at(token))

    def points(self, token: Token) -> Points:
        return read_points(self.excerpt[token.start_pos : token.end_pos])
