"""Reads lists of numbers and lookups, which can be most of a model's text."""

import math
import re
from contextlib import suppress
from functools import partial

from dynopt.diagnostics.problems import ModelError
from dynopt.diagnostics.source import Excerpt, Span
from dynopt.syntax.lazy import Lazy
from dynopt.syntax.tree import NOT_AVAILABLE, Number, Numbers, Points

_NUMBER = re.compile(
    r"(?:[-+]\s*)?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|:NA:|([^\s,;()])", re.I
)
_ONLY_FIGURES = re.compile(r"[-+.0-9eE,;() \t\r\n]*+")
_SEPARATORS = str.maketrans(",;()", "    ")
_RANGE = re.compile(r"\(\s*\[[^\]]*\]")


def read_numbers(text: Excerpt, span: Span) -> Numbers:
    values = _values(text)
    return Numbers(Lazy(len(values), partial(_located, text)), span, values)


def read_points(lookup: Excerpt) -> Points:
    """Pairs in brackets, or in the old form every x and then every y."""
    span, shown_range = lookup.span(), _RANGE.match(lookup.text)
    text = lookup[shown_range.end() if shown_range else 1 :]
    values, pairs = _values(text), text.text.count("(")
    half, odd = divmod(len(values), 2)
    if not values or odd or pairs not in (0, half):
        raise ModelError.about("Each point of a lookup needs one x and one y.", span)
    x, y = (slice(0, None, 2), slice(1, None, 2)) if pairs else (slice(half), slice(half, None))
    xs, ys = Lazy(half, partial(_located, text, x)), Lazy(half, partial(_located, text, y))
    return Points(xs, ys, span, values[x], values[y])


def _values(text: Excerpt) -> tuple[float, ...]:
    """Only a list with something unusual in it is read one number at a time."""
    if _ONLY_FIGURES.fullmatch(text.text):
        with suppress(ValueError):
            values = tuple(map(float, text.text.translate(_SEPARATORS).split()))
            if math.isfinite(sum(values)):
                return values
    return tuple([_value(found, text) for found in _NUMBER.finditer(text.text)])


def _located(text: Excerpt, part: slice = slice(None)) -> list[Number]:
    matches = list(_NUMBER.finditer(text.text))[part]
    return [Number(_value(found, text), text.span(*found.span())) for found in matches]


def _value(found: re.Match[str], text: Excerpt) -> float:
    written = "".join(found[0].split())
    value = math.inf if found[1] else NOT_AVAILABLE if written[0] == ":" else float(written)
    if math.isinf(value):
        message = "Only plain numbers can stand in this list."
        raise ModelError.about(message, text.span(*found.span()))
    return value
