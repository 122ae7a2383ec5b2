"""The arguments that several functions take."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from dynopt.model.case import Changes
from dynopt.model.document import FilePath

__all__ = ["Changes", "FilePath", "as_list", "check_interval"]


def as_list(names: Sequence[Any]) -> list[Any]:
    """Accepts one name in place of a list of them, which is an easy slip."""
    return [names] if isinstance(names, str | PathLike) else list(names)


def check_interval(every: float | None) -> None:
    if every is not None and not every > 0:
        raise ValueError("every must be above 0.")
