"""Small array-wise operations on sparse matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ucac.arrays import Floats, Ints

Sparse: TypeAlias = sp.csr_array


def broadcast(*arrays: ArrayLike) -> list[np.ndarray]:
    """All in one shape, only to be read. On a model's small arrays, copies beat NumPy's views."""
    given = [np.asarray(a) for a in arrays]
    shape = np.broadcast(*given).shape
    return [a if a.shape == shape else np.full(shape, a) for a in given]


def sparse(values: ArrayLike, rows: ArrayLike, columns: ArrayLike, shape: tuple) -> Sparse:
    """A matrix from broadcast triplets. Repeats add up; zeros and absent indices are skipped."""
    data, i, j = broadcast(values, rows, columns)
    keep = (i >= 0) & (j >= 0) & (data != 0)
    kind = np.result_type(data, float)
    index = _index_type(*shape)
    return Sparse((data[keep], (i[keep].astype(index), j[keep].astype(index))), shape, kind)


def listed(values: np.ndarray, columns: Ints, width: int) -> Sparse:
    """A matrix from each row's values and their ascending columns, both (rows, entries)."""
    keep, index = values != 0, _index_type(width, values.size)
    starts = np.zeros(len(values) + 1, index)
    np.cumsum(keep.sum(axis=1), out=starts[1:])
    return Sparse((values[keep], columns[keep].astype(index), starts), (len(values), width))


def placed(matrix: Sparse, width: int, first: int = 0) -> Sparse:
    """The same rows in a wider matrix, with column 0 moved to `first`."""
    indices = matrix.indices + _index_type(width)(first) if first else matrix.indices
    return Sparse((matrix.data, indices, matrix.indptr), shape=(matrix.shape[0], width))


def scaled(factors: Any, matrix: Sparse) -> Sparse:
    """Each row times its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return Sparse((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def repeated(matrix: Sparse, times: int) -> Sparse:
    """A block diagonal of copies."""
    height, width = matrix.shape
    index = _index_type(times * width, times * matrix.nnz)
    copy = np.arange(times, dtype=index)[:, None]
    starts = np.r_[index(0), (matrix.indptr[1:] + matrix.nnz * copy).ravel()]
    entries = np.tile(matrix.data, times), (matrix.indices + width * copy).ravel(), starts
    return Sparse(entries, shape=(times * height, times * width))


def diagonal(blocks: Sequence[Sparse]) -> Sparse:
    """A block diagonal of blocks that have one width."""
    each = blocks[0].shape[1]
    width = each * len(blocks)
    return stacked([placed(block, width, each * k) for k, block in enumerate(blocks)], width)


def stacked(blocks: Sequence[Sparse], width: int) -> Sparse:
    """One block under another. Unlike SciPy's, the blocks may be narrower than the result."""
    before = np.cumsum([0] + [block.nnz for block in blocks])
    index = _index_type(width, before[-1])
    ends = (b.indptr[1:] + index(n) for b, n in zip(blocks, before, strict=False))
    starts = np.concatenate([np.zeros(1, index), *ends], dtype=index)
    data = np.concatenate([np.zeros(0), *(block.data for block in blocks)])
    indices = np.concatenate([np.zeros(0, index), *(b.indices for b in blocks)], dtype=index)
    return Sparse((data, indices, starts), shape=(len(starts) - 1, width))


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For lists of these lengths laid end to end: each item's list, and its place in it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def activity_range(matrix: Sparse, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can be on a finite box."""
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    least = np.bincount(row, np.minimum(*ends), matrix.shape[0])
    most = np.bincount(row, np.maximum(*ends), matrix.shape[0])
    return least.astype(float), most.astype(float)


def _index_type(*sizes: int) -> type[np.signedinteger]:
    """The narrowest that holds these sizes: building a model is mostly copying indices."""
    return np.int32 if max(sizes) < 2**31 else np.int64
