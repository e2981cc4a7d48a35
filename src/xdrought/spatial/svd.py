"""The leading singular vectors of a (time, cell) matrix, in memory or under dask."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from xdrought.core.messages import InputError, require_share, require_whole

DEFAULT_VARIANCE = 0.9


@dataclass(frozen=True)
class Decomposition:
    """matrix ≈ pcs @ loadings, where each of the pcs has variance 1."""

    pcs: np.ndarray
    loadings: np.ndarray
    total_variance: float

    @property
    def variance_ratio(self) -> np.ndarray:
        return (self.loadings**2).sum(axis=1) / self.total_variance


def decompose(
    matrix: Any, modes: int | None, variance: float | None, most: int | None = None
) -> Decomposition:
    """Keep ``modes`` of them, or enough for a share of the ``variance`` but at ``most`` so many."""
    if modes is not None and variance is not None:
        raise InputError("Give either modes or variance, not both.")
    steps, cells = matrix.shape
    rank = min(steps - 1, cells)
    if modes is not None and require_whole("modes", modes) > rank:
        raise InputError(f"modes is {modes}, but these data hold at most {rank}; ask for fewer.")
    if cells <= steps // 2:
        matrix = np.asarray(matrix)
        squares, patterns, total = _leading_subspace(matrix.T, modes or min(most or rank, rank))
        basis = np.linalg.qr(matrix @ patterns)[0]
    else:
        squares, basis, total = _leading_subspace(matrix, modes or min(most or rank, rank))
    if not total > 0:
        raise InputError("The field does not vary in time, so it has no modes; check the input.")
    if modes is None:
        share = require_share("variance", DEFAULT_VARIANCE if variance is None else variance)
        needed = int(np.searchsorted(np.cumsum(squares) / total, share - 1e-12)) + 1
        modes = min(needed, most or rank, rank)
    return _within_subspace(matrix, basis[:, :modes], total)


def _leading_subspace(matrix: Any, count: int) -> tuple[np.ndarray, np.ndarray, float]:
    """From the (time, time) product, which is summed block by block however wide the field is."""
    product = _product_in_time(matrix)
    steps = len(product)
    squares, vectors = scipy.linalg.eigh(product, subset_by_index=(steps - count, steps - 1))
    return squares[::-1].clip(0), vectors[:, ::-1], float(np.trace(product))


def _product_in_time(matrix: Any) -> np.ndarray:
    if isinstance(matrix, np.ndarray):
        return matrix @ matrix.T
    steps, blocks = matrix.shape[0], matrix.numblocks[1]
    products = matrix.map_blocks(
        _block_product, new_axis=2, chunks=((steps,), (1,) * blocks, (steps,)), dtype=np.float64
    )
    return products.sum(axis=1, split_every=2).compute()


def _block_product(block: np.ndarray) -> np.ndarray:
    block = block[:, block.any(axis=0)]
    return (block @ block.T)[:, None, :]


def _within_subspace(matrix: Any, basis: np.ndarray, total: float) -> Decomposition:
    """An SVD of the projected field regains the digits that the product squared away."""
    turn, singular, patterns = scipy.linalg.svd(np.asarray(basis.T @ matrix), full_matrices=False)
    degrees = len(basis) - 1
    pcs, loadings = basis @ turn * degrees**0.5, patterns * singular[:, None] / degrees**0.5
    return with_fixed_signs(Decomposition(pcs, loadings, total / degrees))


def with_fixed_signs(modes: Decomposition) -> Decomposition:
    """The loading of the largest size is positive in every mode."""
    largest = np.take_along_axis(modes.loadings, np.abs(modes.loadings).argmax(1)[:, None], 1)
    signs = np.where(largest < 0, -1.0, 1.0)
    return Decomposition(modes.pcs * signs.T, modes.loadings * signs, modes.total_variance)


def varimax(modes: Decomposition) -> Decomposition:
    """The same subspace, turned so that each mode is strong in few places; largest first."""
    from statsmodels.multivariate.factor_rotation import rotate_factors

    if len(modes.loadings) == 1:
        return modes
    # The search stops at a fixed size of gradient, so the loadings are brought to a fixed scale.
    scaled = modes.loadings.T / (modes.loadings**4).sum() ** 0.25
    _, turn = rotate_factors(scaled, "varimax", tol=1e-8, max_tries=5000)
    turn = turn[:, np.argsort(-((scaled @ turn) ** 2).sum(axis=0))]
    turned = Decomposition(modes.pcs @ turn, turn.T @ modes.loadings, modes.total_variance)
    return with_fixed_signs(turned)
