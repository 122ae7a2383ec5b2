"""Reads one equation with grammar/vensim.lark."""

import math
import re
from dataclasses import replace

from lark import Token

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, hold_to
from dynopt.diagnostics.source import Excerpt, Span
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
    Numbers,
    Points,
    Text,
)

TARGET = re.compile(r'\s*("(?>(?:[^"\\]++|\\.)*)"|[^"\[(=:<]++)\s*(\[[^\]]*\])?\s*', re.S)
_NUMBER = re.compile(
    r"(?:[-+]\s*)?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|:NA:|([^\s,;()])", re.I
)
_RANGE = re.compile(r"\(\s*\[[^\]]*\]")
_KINDS: dict[str, Kind] = {"=": "auxiliary", "==": "unchangeable", ":=": "data", ":is:": "text"}

Mapping = tuple[Name, tuple[Name, ...]]


def read_equation(text: Excerpt) -> Equation | Dimension:
    head = TARGET.match(text.text)
    if head is None or not text.text.startswith("(", head.end()):
        return EquationReader(text).read("equation")
    # A lookup has no equals sign, and in the old form its numbers would read as arguments.
    target, body = EquationReader(text[: head.end()]).read("variable"), text[head.end() :]
    reader = EquationReader(body)
    if re.match(r"\(\s*[^\W\d]", body.text):
        return Equation("lookup", target, reader.read("logic"))
    if not body.text.rstrip().endswith(")") or body.text.count("(") != body.text.count(")"):
        raise ModelError.about("The brackets of this lookup do not match.", body.span(0, 1))
    refuse_padded(body)
    return Equation("lookup", target, reader.table(0, len(body.text)))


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
        members: tuple[Name | Call | list[Name], ...],
        mappings: tuple[Mapping, ...] | None,
    ) -> Dimension:
        return Dimension(name, _flat(members), mappings or ())

    def alias(self, name: Name, other: Name) -> Dimension:
        return Dimension(name, (other,), ((other, ()),))

    def mapping(self, name: Name, members: tuple[Name | list[Name], ...] = ()) -> Mapping:
        return name, tuple(member for member in _flat(members) if isinstance(member, Name))

    def numbered(self, first: Name, last: Name) -> list[Name]:
        span = first.span.through(last.span)
        low, high = (re.fullmatch(r"(.*?)([0-9]{1,9})", end.text) for end in (first, last))
        if not low or not high or low[1].lower() != high[1].lower() or int(low[2]) > int(high[2]):
            raise ModelError.about("A numbered range has the form (a1-a9).", span)
        numbers = range(int(low[2]), int(high[2]) + 1)
        self._numbered += len(numbers)
        hold_to(limits.ELEMENTS, self._numbered, "subscript elements", span)
        return [Name(f"{low[1]}{number:0{len(low[2])}}", span) for number in numbers]

    def header(
        self, name: Name, inputs: tuple[Name, ...] | None, outputs: tuple[Name, ...] | None
    ) -> Macro:
        return Macro(name, inputs or (), [], outputs or ())

    def name(self, token: Token) -> Name:
        return Name(
            str(token) if token.type == "QUOTED" else " ".join(token.split()), self.at(token)
        )

    def variable(self, name: Name, subscripts: tuple[Name, ...] | None) -> Name:
        return replace(name, subscripts=subscripts) if subscripts else name

    def subscript(self, name: Name, bang: Token | None) -> Name:
        return replace(name, suffix="!") if bang else name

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
        return Numbers(self._numbers(start, token.end_pos or 0), self.at(token))

    def points(self, token: Token) -> Points:
        return self.table(token.start_pos or 0, token.end_pos or 0)

    def table(self, start: int, end: int) -> Points:
        """Pairs in brackets, or in the old form every x and then every y."""
        text, span = self.excerpt.text, self.excerpt.span(start, end)
        shown_range = _RANGE.match(text, start)
        start = shown_range.end() if shown_range else start + 1
        numbers, pairs = self._numbers(start, end), text.count("(", start, end)
        if not numbers or len(numbers) % 2 or pairs not in (0, len(numbers) // 2):
            raise ModelError.about("Each point of a lookup needs one x and one y.", span)
        half = len(numbers) // 2
        xs, ys = (numbers[::2], numbers[1::2]) if pairs else (numbers[:half], numbers[half:])
        return Points(xs, ys, span)

    def _numbers(self, start: int, end: int) -> tuple[Number, ...]:
        source, offsets = self.excerpt.source, self.excerpt.offsets
        numbers = []
        for found in _NUMBER.finditer(self.excerpt.text, start, end):
            span = Span(source, offsets[found.start()], offsets[found.end() - 1] + 1)
            text = "".join(found[0].split())
            value = math.inf if found[1] else NOT_AVAILABLE if text[0] == ":" else float(text)
            if math.isinf(value):
                raise ModelError.about("Only plain numbers can stand in this list.", span)
            numbers.append(Number(value, span))
        return tuple(numbers)


def _flat(members: tuple[Name | Call | list[Name], ...]) -> tuple[Name | Call, ...]:
    return tuple(
        m for member in members for m in (member if isinstance(member, list) else [member])
    )
