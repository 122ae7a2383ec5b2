"""What Vensim's GET XLS and GET DIRECT functions read from a sheet."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from dynopt import limits
from dynopt.datafiles.reading import Ingredient, read_file
from dynopt.datafiles.series import Series
from dynopt.datafiles.sheets import Sheet, read_sheets, sheet_named
from dynopt.diagnostics.problems import ModelError
from dynopt.diagnostics.source import Span

_CELL = re.compile(r"([A-Z]{1,3})?([0-9]{1,7})?")

Place = tuple[int, int]


class Workbooks:
    """The files that a model refers to, each read once."""

    def __init__(self, folder: Path, tags: dict[str, Path]) -> None:
        self.folder, self.tags = folder, tags
        self.read: dict[tuple[Path, str], list[Sheet]] = {}
        self.ingredients: list[Ingredient] = []
        self._paths: dict[str, Path] = {}

    def sheet(self, file: str, tab: str, span: Span) -> Sheet:
        if file not in self._paths:
            self._paths[file] = self._path(file, span)
        path = self._paths[file]
        # For a text file, the "tab" is its delimiter.
        delimiter = {"\\t": "\t", "tab": "\t"}.get(tab, tab)
        delimiter = delimiter if delimiter in (",", ";", "\t", "|") else ""
        if (path, delimiter) not in self.read:
            content = read_file(path, span)
            self.read[path, delimiter] = read_sheets(content, delimiter)
            role = file.lower() if file.startswith("?") else "equations"
            self.ingredients.append(content.ingredient(role))
        return sheet_named(self.read[path, delimiter], tab, span)

    def _path(self, file: str, span: Span) -> Path:
        if file.startswith("?"):
            if file.lower() not in self.tags:
                raise ModelError.about(
                    f"Say which file {file} is, with --data '{file}=FILE'.", span
                )
            return self.tags[file.lower()]
        path = self.folder / file.replace("\\", "/")
        with suppress(OSError, ValueError):  # reading it will give the reason
            if not path.exists():  # Windows ignores case
                twins = (p for p in path.parent.iterdir() if p.name.lower() == path.name.lower())
                return next(twins, path)
        return path


def _place(text: str) -> tuple[int | None, int | None] | None:
    """The row and the column, counted from 0. Either may be left out."""
    found = _CELL.fullmatch(text.strip().upper().replace("$", ""))
    if found is None:
        return None
    column = 0
    for letter in found[1] or "":
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1 if found[2] else None, column - 1 if found[1] else None


def _corners(sheet: Sheet, reference: str, span: Span) -> list[Place]:
    """Of a named range, or the one of a cell."""
    places = [
        _place(part) for part in sheet.named_cells.get(reference.lower(), reference).split(":")
    ]
    corners = [(p[0], p[1]) for p in places if p and p[0] is not None and p[1] is not None]
    if len(corners) < len(places):
        raise ModelError.about(
            f"'{reference}' is not a cell or a named range of {sheet.path}.", span
        )
    return corners


def constants(sheet: Sheet, reference: str, rows: int, columns: int, span: Span) -> list[float]:
    """Row by row. A * after the cell turns the block on its side."""
    turned = reference.endswith("*")
    (top, left), *rest = _corners(sheet, reference.removesuffix("*"), span)
    if rest and (rows == 1 or columns == 1) and (rest[0][0] == top) != (rest[0][1] == left):
        turned = (rest[0][0] == top) == (
            columns == 1
        )  # a named line of cells shows its own direction
    values = []
    for row in range(rows):
        for column in range(columns):
            place = (top + column, left + row) if turned else (top + row, left + column)
            if (value := sheet.number(*place)) is None:
                fault = sheet.fault(*place, "is empty, but a constant is read from it")
                raise ModelError.about(fault.problems[0].message, span)
            values.append(value)
    return values


def series(sheet: Sheet, axis: str, first: str, index: int, span: Span) -> Series:
    """The index-th series. `axis` is the row or the column of the times, or a named range."""
    (top, left), *_ = _corners(sheet, first, span)
    line = None if axis.lower() in sheet.named_cells else _place(axis)
    if line and (line[0] is None) != (line[1] is None):
        across = line[0] is not None
        start = (line[0] or 0, left) if across else (top, line[1] or 0)
        length = limits.CELLS
    else:
        start, end = (_corners(sheet, axis, span) * 2)[:2]
        across = start[0] == end[0]
        length = 1 + max(end[0] - start[0], end[1] - start[1])
    points = []
    size = len(sheet.rows[start[0]]) if across and start[0] < len(sheet.rows) else len(sheet.rows)
    for step in range(min(length, size)):
        time = (start[0], start[1] + step) if across else (start[0] + step, start[1])
        value = (top + index, left + step) if across else (top + step, left + index)
        # As in Vensim, text in place of a number is a gap.
        if sheet.is_number(*time) and sheet.is_number(*value):
            points.append((sheet.number(*time) or 0.0, sheet.number(*value) or 0.0))
    points.sort(key=lambda point: point[0])
    return Series([time for time, _ in points], [value for _, value in points])


def labels(sheet: Sheet, first: str, last: str, span: Span) -> Sequence[str]:
    """`last` is a cell, or only a row or a column to read along until it is empty."""
    (top, left), *rest = _corners(sheet, first, span)
    bottom, right = rest[0] if rest else _place(last) or (None, None)
    if bottom is None and right is None:
        right = left
    found: list[str] = []
    for row in range(top, len(sheet.rows) if bottom is None else min(bottom + 1, len(sheet.rows))):
        width = len(sheet.rows[row])
        cells = [
            sheet.text(row, c)
            for c in range(left, width if right is None else min(right + 1, width))
        ]
        if bottom is None and not any(cells):
            break
        found += cells[: [*cells, ""].index("")] if right is None else filter(None, cells)
    return found
