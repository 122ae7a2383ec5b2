"""Numbers and tables for the terminal."""

from collections.abc import Iterable, Sequence

from dynopt.diagnostics.problems import printable


def figure(value: float | None, digits: int = 7) -> str:
    """Writes a number in the notation of model files, such as 7.506868E12."""
    if value is None:
        return "-"
    if value != value:
        return ":NA:"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}E{int(exponent)}" if exponent else mantissa


def aligned(rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Lays out a table with its columns set to the right, but for those in `left`."""
    table = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if index in left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in table
    )
    return "\n".join(line.rstrip() for line in lines)
