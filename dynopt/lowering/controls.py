"""What every model's system starts with: its seed, its controls and its time."""

from dynopt.diagnostics.problems import Problems
from dynopt.diagnostics.source import Span
from dynopt.ir.elements import Elements
from dynopt.ir.graph import Variable
from dynopt.ir.system import System
from dynopt.syntax.tree import Listing


def new_system(listing: Listing) -> System:
    system = System(Problems(listing.problems))
    system.seed_setting = system.add_input(listing.seed, None).data
    return system


def control(system: System, name: str, place: Span, advice: str = "") -> Variable | None:
    """Such as the time step. If the model lacks it, that is reported at the place."""
    key = name.lower()
    if key in system.arrays:
        return system.arrays[key][0]
    if key not in system.unreadable:
        system.problems.error(f"The model has no {name}.{advice}", place)
        system.unreadable.add(key)
    return None


def declare_time(system: System, spelling: str) -> Variable:
    time = system.declare(Variable(spelling, "level", None))
    time.listed, system.arrays["time"] = False, Elements([time])
    return time
