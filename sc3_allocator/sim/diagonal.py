"""Quick products with diagonal matrices, such as all those of the paper's plants."""

from typing import NamedTuple

import numpy as np

from sc3_allocator.model.arrays import Floats


class Diagonal(NamedTuple):
    entries: Floats

    def __matmul__(self, vector: Floats) -> Floats:
        return self.entries * vector


def compact(matrix: Floats) -> Floats | Diagonal:
    """Something that multiplies a vector exactly as the matrix does."""
    entries = np.diag(matrix).copy()
    return Diagonal(entries) if np.array_equal(matrix, np.diag(entries)) else matrix
