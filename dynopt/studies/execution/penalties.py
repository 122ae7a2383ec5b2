"""How one number ranks feasible, infeasible and failed candidates.

A search compares candidates by their cost alone, so the three kinds lie in separate ranges:

    feasible     the objective, cut off at half of LEAST_PENALTY
    infeasible   PENALTY times the violation: from LEAST_PENALTY (1e188) to 1e300
    failed       infinity; or AVERAGEABLE where costs are averaged

Checkpoints hold these costs, so a change to any size here spoils the stored ones.
"""

import numpy as np

from dynopt.arrays import Array, Mask
from dynopt.studies.definition.requirements import SLACK

PENALTY = 1e200
LEAST_PENALTY = PENALTY * SLACK  # a violation within the slack does not count
LARGEST_VIOLATION = 1e100  # so that its penalty is still finite
AVERAGEABLE = 1e250  # a sum of many such costs does not overflow
ORDINARY = 1e100  # a cost of a smaller size is surely no penalty


def ranking_cost(objective: Array, violation: Array) -> Array:
    """The violation is 0 for a feasible candidate, and infinite for a failed one."""
    penalty = PENALTY * np.minimum(violation, LARGEST_VIOLATION)
    penalty = np.where(violation < np.inf, penalty, np.inf)
    return np.where(violation > 0, penalty, np.minimum(objective, LEAST_PENALTY / 2))


def is_feasible(cost: Array | float) -> Mask:
    return np.less(cost, LEAST_PENALTY)
