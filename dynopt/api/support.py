"""What a front end needs besides a Model. None of this is public."""

from dynopt.native.background import is_compiling
from dynopt.report.save.files import as_json
from dynopt.studies.definition.options import Options, with_flags
from dynopt.studies.execution.folder_lock import locked
from dynopt.syntax.tree import INTEGRATION_METHODS

__all__ = ["INTEGRATION_METHODS", "as_json", "is_compiling", "locked", "search_option"]


def search_option(name: str, value: str | float) -> object:
    """Gives the value as a SEARCH card would hold it, or raises ValueError."""
    return getattr(with_flags(Options(), **{name: value}), name)
