"""Prepares the tables that do not change during a run. A lookup's result keeps every bit."""

import numpy as np

from dynopt.arrays import Array, Mask, Slots
from dynopt.ir.draft import Draft
from dynopt.ir.program import Code
from dynopt.ir.walks import spans

_UNEVENNESS = 0.4  # of the spacing: so near to its even place, a point can be found by rounding
_FEWEST_EVEN = 5  # fewer points are as quickly counted


def interpolate(code: Code, draft: Draft, lookups: Slots) -> None:
    """Works out the slopes beforehand. The last point's slope is zero."""
    lookups = lookups[~code.moving[code.arg(lookups, 1)] & ~code.moving[code.arg(lookups, 2)]]
    if not len(lookups):
        return
    x, xs, ys = (code.arg(lookups, place) for place in range(3))
    tables, which = np.unique(np.stack([xs, ys], axis=1), axis=0, return_inverse=True)
    lengths, zero = code.counts(tables[:, 0]), draft.literal(0)
    (x0, x1), (y0, y1) = (
        (code.args[places], code.args[places + 1])
        for places in (spans(code.starts[rows], lengths - 1) for rows in tables.T)
    )
    slopes = draft.add("div", draft.add("sub", y1, y0), draft.add("sub", x1, x0))
    slopes = draft.add("select", draft.add("eq", x0, x1), zero, slopes)
    factors, offsets, are_even = _spacing(code, tables[:, 0])
    ends = draft.literal(np.stack([np.zeros(len(tables)), factors, offsets], axis=1))
    items = np.insert(slopes, np.repeat(np.cumsum(lengths - 1), 3), ends.ravel())
    rows, even = draft.rows(items, lengths + 2)[which.ravel()], are_even[which.ravel()]
    for op, chosen in (("interpolate", ~even), ("interpolate_evenly", even)):
        draft.replace(lookups[chosen], draft.plain(op, *(a[chosen] for a in (x, xs, ys, rows))))


def _spacing(code: Code, rows: Slots) -> tuple[Array, Array, Mask]:
    """For each row of x values: the line from x to its index, and whether all lie near to it."""
    lengths, items = code.counts(rows), code.all_args(rows)
    values = np.where(code.is_op("literal")[items], code.data[items], np.nan)
    firsts = np.cumsum(lengths) - lengths
    with np.errstate(all="ignore"):
        factors = (lengths - 1) / (values[firsts + lengths - 1] - values[firsts])
        offsets = -values[firsts] * factors
        places = values * np.repeat(factors, lengths) + np.repeat(offsets, lengths)
        is_near = abs(places - spans(np.zeros_like(lengths), lengths)) < _UNEVENNESS
    # Far from 0, rounding could move a point by more than the margin that is left.
    even = np.logical_and.reduceat(is_near, firsts) & (abs(offsets) < 1e12) & (factors > 0)
    even &= lengths >= _FEWEST_EVEN
    return np.where(even, factors, 0), np.where(even, offsets, 0), even
