"""Writes output files: whole or not at all, and never over an input."""

import csv
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dynopt.datafiles.numbers import exact
from dynopt.diagnostics.problems import ModelError, printable

# Where a spreadsheet would see a formula start. In much of Europe it splits cells at semicolons.
_FORMULA = re.compile(r"(?:^|(?<=;))(?=\s*[-=+@])")
_LONG_ROW = 20


class Writer:
    def __init__(self, inputs: Iterable[Path]) -> None:
        self.inputs, self.written = list(inputs), list[Path]()

    def is_input(self, path: Path) -> bool:
        return path.exists() and any(os.path.exists(i) and path.samefile(i) for i in self.inputs)

    def refuse_input(self, path: Path) -> None:
        if self.is_input(path):
            raise ModelError.about(f"{path} is an input, so it will not be overwritten.")

    @contextmanager
    def replacing(self, path: Path) -> Iterator[Path]:
        """A path to write to, which takes the place of `path` if all goes well."""
        self.refuse_input(path)
        # A device or a pipe, such as /dev/stdout, must be written to and not replaced.
        special = path.exists() and not path.is_file()
        target = path if special else path.resolve()
        partial = target if special else target.with_name(f".{os.getpid()}.{target.name}")
        try:
            partial.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            if not special:
                partial.replace(target)
            self.written.append(path)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise ModelError.about(f"Cannot write {path}: {error.strerror or error}.") from None
        finally:
            if not special and partial.exists():
                partial.unlink()

    def bytes(self, path: Path, content: bytes) -> None:
        with self.replacing(path) as partial:
            partial.write_bytes(content)

    def json(self, path: Path, content: Any) -> None:
        self.bytes(path, (as_json(content) + "\n").encode())

    def table(self, path: Path, rows: Iterable[Sequence[str | float | None]]) -> None:
        dialect = "excel-tab" if path.suffix.lower() in (".tab", ".tsv") else "excel"
        with (
            self.replacing(path) as partial,
            partial.open("w", encoding="utf-8", newline="") as file,
        ):
            writer = csv.writer(file, dialect, lineterminator="\n")
            for row in rows:
                if len(row) > _LONG_ROW and set(map(type, row)) == {float}:
                    file.write(_numbers(row, writer.dialect.delimiter))
                else:
                    writer.writerow([_cell(value) for value in row])


def _numbers(row: Sequence[Any], comma: str) -> str:
    """The line that `_cell` would give, with no call for each number."""
    line = comma.join(map(repr, map((0.0).__add__, row))) + comma
    return line.replace(".0" + comma, comma).replace("nan", "")[:-1] + "\n"


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2, allow_nan=False)


def _cell(value: str | float | None) -> str | None:
    if isinstance(value, str):
        return _FORMULA.sub("'", printable(value).replace("\n", " "))
    return None if value is None or math.isnan(value) else exact(value)
