"""Run and optimise system dynamics models. Start with `dynopt.load`."""

from dynopt.api.model import load
from dynopt.diagnostics.problems import ModelError
from dynopt.version import __version__

__all__ = ["ModelError", "__version__", "load"]
