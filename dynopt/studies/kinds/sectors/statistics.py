"""Summarises the replicates of a study, and compares those of two."""

import numpy as np

from dynopt.arrays import Array


def mean_and_deviation(column: Array) -> dict[str, float | None]:
    if not np.isfinite(column).all():
        return {"mean": None, "deviation": None}
    return {
        "mean": float(column.mean()),
        "deviation": float(column.std(ddof=1)) if len(column) > 1 else None,
    }


def welch_test(ours: Array, theirs: Array) -> dict[str, float | None]:
    """Gives t and p. They are None if a deviation is unknown, or if both are 0."""
    from scipy import stats

    our_mean, our_deviation = mean_and_deviation(ours).values()
    their_mean, their_deviation = mean_and_deviation(theirs).values()
    if our_deviation is None or their_deviation is None or our_deviation == their_deviation == 0:
        return {"t": None, "p": None}
    test = stats.ttest_ind_from_stats(
        mean1=our_mean,
        std1=our_deviation,
        nobs1=len(ours),
        mean2=their_mean,
        std2=their_deviation,
        nobs2=len(theirs),
        equal_var=False,
    )
    return {"t": float(test.statistic), "p": float(test.pvalue)}
