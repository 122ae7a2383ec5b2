"""The one place that asks which language a listing is in."""

from collections.abc import Set

from dynopt import limits
from dynopt.diagnostics.problems import PastLimit, Problems
from dynopt.ir.system import System
from dynopt.languages.dynamo.advice.unused import lint
from dynopt.languages.dynamo.functions import FUNCTIONS
from dynopt.languages.dynamo.lower.system import lower_dynamo
from dynopt.languages.vensim.functions import FUNCTIONS as VENSIM_FUNCTIONS
from dynopt.languages.vensim.lower.system import lower_vensim
from dynopt.lowering.choices import settle_choices
from dynopt.lowering.dimensions import check_units
from dynopt.lowering.timescales import advise_on_levels, is_stepwise
from dynopt.syntax.tree import Listing


def lower(listing: Listing) -> System:
    try:
        system = lower_vensim(listing) if listing.dialect == "VENSIM" else lower_dynamo(listing)
    except RecursionError:
        # Each equation is within the limit, but they add up.
        raise PastLimit.about(
            f"The macros, ranges or data equations of {listing.source.path} nest deeper than "
            f"the limit of {limits.NESTING:,}."
        ) from None
    settle_choices(system)
    system.stepwise = is_stepwise(listing, system)
    system.values = system.values_with(listing.changes)
    system.integration = listing.integration
    advise_on_levels(system)
    return system


def advise(listing: Listing, studied: Set[str], problems: Problems) -> None:
    """Add what only `check` reports. `studied` holds the names on study cards."""
    if listing.dialect == "VENSIM":
        check_units(listing, VENSIM_FUNCTIONS, ("time", "time step", "initial time"), problems)
    else:
        lint(listing, studied, problems)
        check_units(listing, FUNCTIONS, ("time", "dt"), problems)
