"""Runs a lark grammar over an excerpt. No lark type gets past this package."""

import math
import sys
from functools import cache
from io import BytesIO
from itertools import islice
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from dynopt import limits
from dynopt.diagnostics.problems import ModelError, hold_to
from dynopt.diagnostics.source import Excerpt, Span
from dynopt.resources import shipped
from dynopt.syntax.thousands import refuse_padded, thousands_mistake
from dynopt.syntax.tree import Call, Expression, Name, Number, Operation

# Trees are walked by recursion, a few frames to a level.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 10 * limits.NESTING))


@cache
def _parser(grammar: str, starts: tuple[str, ...]) -> Lark:
    text = (shipped("grammar") / f"{grammar}.lark").read_text(encoding="utf-8")
    # A new parser names its rules by tokens, which are slow to look up. A loaded one does not.
    saved = BytesIO()
    Lark(text, parser="lalr", start=list(starts), maybe_placeholders=True).save(saved)
    return Lark.load(BytesIO(saved.getvalue()))


class Reader:
    """Builds our tree from lark's: a subclass has one method for each rule of its grammar."""

    grammar: str
    starts: tuple[str, ...]

    def __init__(self, excerpt: Excerpt) -> None:
        self.excerpt = excerpt

    def read(self, start: str) -> Any:
        parser, text = _parser(self.grammar, self.starts), self.excerpt.text
        try:
            if len(text) > limits.TOKENS:
                tokens = islice(
                    parser.parse_interactive(text, start).iter_parse(), limits.TOKENS + 1
                )
                what = "names, numbers and signs in one equation"
                hold_to(limits.TOKENS, len(list(tokens)), what, self.excerpt.span())
            tree = parser.parse(text, start)
        except UnexpectedCharacters as error:
            at = error.pos_in_stream or 0
            raise self.mistake(start, at, at + 1) from None
        except UnexpectedToken as error:
            if error.token.type == "$END":
                raise self.mistake(start, len(text), len(text)) from None
            raise self.mistake(start, error.token.start_pos, error.token.end_pos) from None
        refuse_padded(self.excerpt)
        return self._build(tree, 0) if isinstance(tree, Tree) else tree

    def _build(self, tree: Tree[Token], depth: int) -> Any:
        if depth > limits.NESTING:
            message = f"This is nested deeper than the limit of {limits.NESTING:,}. Split it up."
            raise ModelError.about(message, self.excerpt.span())
        children = tree.children
        for place, child in enumerate(children):
            if type(child) is Tree:
                children[place] = self._build(child, depth + 1)
        return getattr(self, tree.data)(*children)

    def mistake(self, rule: str, start: int, end: int) -> ModelError:
        """Explain why the text cannot go on as it does at `start`."""
        text = self.excerpt.text
        found = text[start:end]
        if thousands := thousands_mistake(self.excerpt, start):
            return thousands
        if not found and (bracket := _unclosed(text)) is not None:
            message, start, end = "This bracket is never closed.", bracket, bracket + 1
        elif not found:
            message = "This stops short: something is missing at its end."
        elif found == ")" and _unclosed(text[:start]) is None:
            message = "This bracket closes nothing."
        else:
            message = f"'{found[:40]}' makes no sense here."
        return ModelError.about(message + self.advice(rule, start), self.excerpt.span(start, end))

    def advice(self, rule: str, position: int) -> str:
        return ""

    def at(self, token: Token) -> Span:
        return self.excerpt.span(token.start_pos or 0, token.end_pos)

    def sequence(self, *items: Any) -> tuple[Any, ...]:
        return items

    def name(self, token: Token) -> Name:
        return Name(str(token), self.at(token))

    def number(self, token: Token) -> Number:
        if math.isinf(value := float(token)):
            raise ModelError.about("This number is too large: the most is 1.8E308.", self.at(token))
        return Number(value, self.at(token))

    def signed_number(self, sign: Token | None, token: Token) -> Number:
        number = self.number(token)
        if sign is None:
            return number
        value = -number.value if sign == "-" else number.value
        return Number(value, self.at(sign).through(number.span))

    def unary(self, operator: Token, operand: Expression) -> Expression:
        span = self.at(operator).through(operand.span)
        return operand if operator == "+" else Operation(operator.lower(), (operand,), span)

    def binary(self, left: Expression, operator: Token, right: Expression) -> Operation:
        symbol = "^" if operator == "**" else operator.lower()
        return Operation(symbol, (left, right), left.span.through(right.span))

    def call(self, function: Name, arguments: tuple[Expression, ...] | None) -> Call:
        return Call(function, arguments or (), function.span)


def _unclosed(text: str) -> int | None:
    opened: list[int] = []
    for position, character in enumerate(text):
        if character == "(":
            opened.append(position)
        elif character == ")" and opened:
            opened.pop()
    return opened[-1] if opened else None
