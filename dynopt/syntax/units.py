"""Reads units of measure with grammar/units.lark."""

import re

from dynopt.diagnostics.source import Excerpt, Span, plain
from dynopt.syntax.parsing import Reader
from dynopt.syntax.tree import Expression


class _UnitsReader(Reader):
    grammar = "units"
    starts = ("product",)

    def advice(self, rule: str, position: int) -> str:
        return " Units are words joined by * and /, such as PEOPLE/(DAY*BED)."


def read_units(span: Span) -> Expression:
    text = re.sub(r"[\\\r\n]", " ", plain(span.text))
    return _UnitsReader(Excerpt.at(span.source, span.start, text)).read("product")
