"""Sectors that each pursue their own objective."""

from dynopt.studies.kinds.sectors.breeding import coevolve
from dynopt.studies.kinds.sectors.plan import goals_by_sector, plan_of
from dynopt.studies.kinds.sectors.result import Sectors

__all__ = ["Sectors", "coevolve", "goals_by_sector", "plan_of"]
