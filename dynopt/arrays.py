"""The kinds of NumPy array that signatures name."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Slots = NDArray[np.int32]  # places in a program, of which there may be very many
