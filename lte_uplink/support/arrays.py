"""Names for the kinds of array that blocks exchange."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Real: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]
Bits: TypeAlias = NDArray[np.uint8]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Protects an array that a cache hands to many callers."""
    array.flags.writeable = False
    return array
