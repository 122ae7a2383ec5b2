"""One view for each kind of finding. The terminal, the files and the web page all draw on it."""

from dynopt.report.views.front import FrontView
from dynopt.report.views.optimum import OptimumView
from dynopt.report.views.plans import PlansView
from dynopt.report.views.sectors import SectorsView
from dynopt.report.views.sensitivity import SensitivityView
from dynopt.report.views.view import View
from dynopt.studies.kinds.pareto import Front
from dynopt.studies.kinds.replan import Plans
from dynopt.studies.kinds.sectors import Sectors
from dynopt.studies.kinds.sensitivity import Sensitivity
from dynopt.studies.kinds.single_objective import Optimum
from dynopt.studies.results.finding import Finding

_VIEWS: dict[type, type[View]] = {
    Optimum: OptimumView,
    Sensitivity: SensitivityView,
    Plans: PlansView,
    Front: FrontView,
    Sectors: SectorsView,
}


def view_of(finding: Finding) -> View:
    return _VIEWS[type(finding)](finding)
