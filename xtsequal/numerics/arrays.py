"""Names for the kinds of array that pass between modules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Statuses = NDArray[np.int8]
Array = NDArray[Any]

#: Result variables by name. A "status" entry, if any, marks the rows that have no result.
Results = dict[str, Array]
