"""Array types. Batch axes lead; time or carrier is the last axis."""

from typing import Any

from numpy.typing import NDArray

# NumPy's stubs lose the element type in ordinary arithmetic, so the names only document it.
Complex = NDArray[Any]
Real = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]
