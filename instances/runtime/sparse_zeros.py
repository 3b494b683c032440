"""Large tables of which little is ever written."""

import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HUGE_PAGES_FROM = 4 * 2**20  # bytes


def sparse_zeros(shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return zeros of which only the parts that are written take up memory.

    NumPy asks Linux for pages of 2 MB. Writing the start of each row would then take up the whole table.
    """
    size = math.prod(shape) * dtype.itemsize
    if size < _HUGE_PAGES_FROM or not hasattr(mmap, "MADV_NOHUGEPAGE"):
        return np.zeros(shape, dtype)
    try:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
        pages.madvise(mmap.MADV_NOHUGEPAGE)
    except OSError:  # the system has no huge pages, or no room, which NumPy then says in its usual way
        return np.zeros(shape, dtype)
    return np.frombuffer(pages, dtype).reshape(shape)
