"""Names for the array types used in annotations.

Floats and Complexes say what an array holds to the reader alone: NumPy's own types lose track of
the difference through ordinary arithmetic.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Complexes = NDArray[Any]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Names = tuple[str, ...]
