"""Banded Cholesky solves. A sample couples only the unknowns near it in time, so the normal equations are banded."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..math.arrays import Bools, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class BandedSystem:
    """A factorised symmetric positive definite matrix."""

    def __init__(self, bands: Floats) -> None:
        """`bands` (bandwidth, unknowns) is the lower half, as LAPACK stores it. It is overwritten."""
        from scipy.linalg import cholesky_banded

        self._factor = cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)

    def solve(self, right_side: Floats) -> Floats:
        from scipy.linalg import cho_solve_banded

        return np.asarray(cho_solve_banded((self._factor, True), right_side, check_finite=False))


class ConstrainedSystem(BandedSystem):
    """A banded system whose solution must be orthogonal to `conditions` (unknowns, count), by Lagrange multipliers."""

    def __init__(self, bands: Floats, conditions: Floats) -> None:
        super().__init__(bands)
        reduced = super().solve(conditions)
        self._conditions = conditions
        self._projection = np.linalg.solve(conditions.T @ reduced, reduced.T).T

    def solve(self, right_side: Floats) -> Floats:
        unconstrained = super().solve(right_side)
        return np.asarray(unconstrained - self._projection @ (self._conditions.T @ unconstrained))


class BorderedSystem:
    """The matrix [[banded, border], [border^T, corner]], solved by the Schur complement of its banded part."""

    def __init__(self, banded: BandedSystem, border: Floats, corner: Floats) -> None:
        self._banded, self._border = banded, border
        self._reduced = banded.solve(border)
        self._schur = corner - border.T @ self._reduced

    def solve(self, right_side: Floats) -> Floats:
        """A short right side is padded with zeros, and the solution is cut to its length."""
        padded = np.pad(right_side, (0, sum(self._border.shape) - len(right_side)))
        first, extra = np.split(padded, [len(self._border)])
        first = self._banded.solve(first)
        extra = np.linalg.solve(self._schur, extra - self._border.T @ first)
        return np.concatenate([first - self._reduced @ extra, extra])[: len(right_side)]


class NormalEquations:
    """J^T W J of a sparse Jacobian, made banded by reverse Cuthill-McKee ordering.

    Only the rows that are `switching` may later change weight, so the other rows' product is computed once.
    """

    def __init__(self, jacobian: "csr_array[np.float64]", weights: Floats, switching: Bools) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        self.jacobian, self._transposed, self._switching = jacobian, jacobian.T, switching
        fixed, magnitudes = self._product(weights * ~switching), abs(jacobian[np.flatnonzero(switching)])
        pattern: Any = (abs(fixed) + magnitudes.T @ magnitudes).tocsr()
        self._order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        self._rank, cells = np.argsort(self._order), pattern.tocoo()
        bandwidth = int((self._rank[cells.row] - self._rank[cells.col]).max(initial=0)) + 1
        self._bands = np.zeros((bandwidth, len(self._order)), order="F")
        self._add(self._bands, fixed)

    def factorise(self, weights: Floats, damping: float) -> Callable[[Floats], Floats]:
        """A function from errors (rows,) to the damped Gauss-Newton step that cancels them."""
        bands = self._bands.copy(order="F")
        self._add(bands, self._product(weights * self._switching))
        bands[0] = bands[0] * (1 + 1e-14) + damping
        system = BandedSystem(bands)
        return lambda errors: -system.solve(np.asarray(self._transposed @ (weights * errors))[self._order])[self._rank]

    def _product(self, weights: Floats) -> Any:
        rows = self.jacobian[np.flatnonzero(weights)]
        rows.data *= np.repeat(np.sqrt(weights[weights > 0]), np.diff(rows.indptr))
        return (rows.T @ rows).tocoo()

    def _add(self, bands: Floats, matrix: Any) -> None:
        rows, columns = self._rank[matrix.row], self._rank[matrix.col]
        lower = (rows >= columns) & (matrix.data != 0)
        bands[(rows - columns)[lower], columns[lower]] += matrix.data[lower]


def block_bands(blocks: Floats) -> Floats:
    """The lower bands of a block-banded matrix. The symmetric block `blocks[k, o]` couples groups `k` and `k + o`."""
    groups, order, size, _ = blocks.shape
    # LAPACK wants each column from its diagonal down. Rows that are written `stride` apart and
    # read one further apart come out shifted by just that much.
    stride = (order + 1) * size
    padded = np.zeros((groups, size * (stride + 1)))
    padded[:, : size * stride].reshape(groups, size, order + 1, size)[:, :, :order] = blocks.swapaxes(1, 2)
    return padded.reshape(groups, size, -1)[..., : order * size].reshape(-1, order * size).T


def basis_products(basis: "csr_array[np.float64]", order: int) -> "csr_array[np.float64]":
    """(controls * order, samples): row `k * order + o` is column `k` of a spline's basis times column `k + o`.

    Multiplied by one normal matrix for each sample, it gives the blocks of the normal matrix of the control points.
    """
    from scipy.sparse import eye_array, vstack

    controls, columns = basis.shape[1], basis.T.tocsr()
    shifts = [eye_array(controls + order, k=offset, format="csr")[:controls, :controls] for offset in range(order)]
    by_offset = vstack([columns.multiply(shift @ columns) for shift in shifts], format="csr")
    return by_offset[np.arange(order * controls).reshape(order, controls).T.ravel()]
