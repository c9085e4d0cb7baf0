"""Fewer points than there are, chosen so that a picture of them looks the same."""

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Floats


def extremes(columns: Floats, values: Floats) -> NDArray[np.intp]:
    """The places of the least and the greatest value in each column of pixels, in order."""
    order = np.lexsort((values, columns))
    edges = np.diff(columns[order], prepend=-np.inf, append=np.inf) != 0
    return np.sort(order[edges[:-1] | edges[1:]])
