"""The array types that pass between packages."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]
else:
    Array = np.ndarray

# These tell the reader what an array holds. They check nothing: numpy's stubs lose the element
# type in ordinary arithmetic.
Floats: TypeAlias = Array
Complexes: TypeAlias = Array
Indices: TypeAlias = Array
Mask: TypeAlias = Array

Number: TypeAlias = Any
"""A real or complex number or an array of them: a formula serves one element or a million."""


def marked(places: Indices, size: int) -> Mask:
    """A mask of `size` that is true at `places`."""
    mask = np.zeros(size, bool)
    mask[places] = True
    return mask
