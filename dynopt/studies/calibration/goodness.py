"""How well a run fits a series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dynopt.arrays import Array
from dynopt.studies.calibration.series import FittedSeries


@dataclass(frozen=True)
class Goodness:
    series: FittedSeries
    baseline: Array | None  # the model's values at the data's times
    fitted: Array

    @property
    def r_squared(self) -> float | None:
        data = self.series.data
        return 1 - float(np.mean((self.fitted - data) ** 2) / data.var()) if data.var() else None

    def to_json(self) -> dict[str, Any]:
        data, model = self.series.data, self.fitted
        error = float(np.mean((model - data) ** 2))
        nonzero = data != 0
        # Theil's shares of the mean square error (Sterman 1984).
        bias, variance = (model.mean() - data.mean()) ** 2, (model.std() - data.std()) ** 2
        shares = {"bias": bias, "variance": variance, "covariance": max(error - bias - variance, 0)}
        return {
            "variable": self.series.variable.name,
            "kind": self.series.kind_name,
            "used": len(data),
            "skipped": self.series.skipped,
            "r_squared": self.r_squared,
            "rmse": error**0.5,
            "mape": 100 * float(np.mean(abs(model[nonzero] / data[nonzero] - 1)))
            if nonzero.any()
            else None,
            "theil": {
                name: float(share / error) if error else None for name, share in shares.items()
            },
        }
