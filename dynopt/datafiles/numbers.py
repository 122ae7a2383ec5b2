"""Numbers in text cells, whose decimal mark may be a point or a comma."""

import math
import re
from collections.abc import Iterable

from dynopt.diagnostics.source import plain

_MISSING = {
    "",
    "-",
    "--",
    ".",
    "..",
    "?",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    ":na:",
    "nan",
    "null",
    "none",
}
_PLAIN = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]+)(e[-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([,. '\u2019])[0-9]{3}(\1[0-9]{3})*(?![0-9])")
# Most cells: digits, and at most a point that cannot be grouping them.
_SURE = re.compile(r"-?(?![1-9][0-9]{0,2}\.[0-9]{3}\Z)[0-9]{1,99}+(\.[0-9]*+)?")
_SWAPPED = str.maketrans(",.", ".,")


def is_missing(cell: str) -> bool:
    return plain(cell).strip().lower() in _MISSING


def readings(cell: str) -> tuple[float | None, float | None]:
    """The cell's value if the decimal mark is a point, and if it is a comma."""
    if sure := _SURE.fullmatch(cell):
        value = float(cell)
        return value, None if sure[1] else value
    text = plain(cell).strip().lower()
    return _with_point(text), _with_point(text.translate(_SWAPPED))


def _with_point(text: str) -> float | None:
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if (grouped := _GROUPED.match(text)) and grouped[1] != ".":
        text = grouped[0].replace(grouped[1], "") + text[grouped.end() :]
    if _PLAIN.fullmatch(text) and math.isfinite(value := float(text)):
        return value / scale
    return None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """ "." or ",", from the cells that can be read in only one way. None if they do not say."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if "." in cell or "," in cell:
            point, comma = readings(cell)
            if (point is None) != (comma is None):
                votes["," if point is None else "."] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")
