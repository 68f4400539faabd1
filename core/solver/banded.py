"""The linear system of one step, which is banded because a time sees only four control points."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from .spline import ORDER

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def basis_products(basis: "csr_array[np.float64]") -> "csr_array[np.float64]":
    """(controls * ORDER, samples): row `k * ORDER + o` is column `k` times column `k + o`."""
    from scipy.sparse import eye_array, vstack

    controls = basis.shape[1]
    columns = basis.T.tocsr()
    shifts = [eye_array(controls + ORDER, k=offset, format="csr")[:controls, :controls] for offset in range(ORDER)]
    by_offset = vstack([columns.multiply(shift @ columns) for shift in shifts], format="csr")
    return by_offset[np.arange(ORDER * controls).reshape(ORDER, controls).T.ravel()]


class BandedSystem:
    """A factorised symmetric positive definite matrix of (freedoms, freedoms) blocks."""

    def __init__(self, blocks: Floats) -> None:
        """`blocks[k, o]`, itself symmetric, couples control points `k` and `k + o`."""
        from scipy.linalg import cholesky_banded

        controls, _, size, _ = blocks.shape
        width = ORDER * size
        # LAPACK wants each column from its diagonal down. Rows that are stored `width + size`
        # apart and read one further apart come out shifted by just that much.
        padded = np.zeros((controls, size * (width + size + 1)))
        padded[:, : size * (width + size)].reshape(controls, size, ORDER + 1, size)[:, :, :ORDER] = blocks.swapaxes(
            1, 2
        )
        band = padded.reshape(controls, size, -1)[..., :width].reshape(-1, width)
        self._factor = cholesky_banded(band.T, lower=True, overwrite_ab=True, check_finite=False)

    def solve(self, right_side: Floats) -> Floats:
        """Both are (controls * freedoms, ...)."""
        from scipy.linalg import cho_solve_banded

        return np.asarray(cho_solve_banded((self._factor, True), right_side, check_finite=False))


class ConstrainedSystem(BandedSystem):
    """One whose solutions are square to some `conditions` (banded, count), which takes a multiplier for each."""

    def __init__(self, blocks: Floats, conditions: Floats) -> None:
        super().__init__(blocks)
        reduced = super().solve(conditions)
        self._conditions = conditions
        self._projection = np.linalg.solve(conditions.T @ reduced, reduced.T).T

    def solve(self, right_side: Floats) -> Floats:
        free = super().solve(right_side)
        return np.asarray(free - self._projection @ (self._conditions.T @ free))


class BorderedSystem:
    """A banded matrix with a few full rows and columns more: `border` (banded, extra) and `corner` (extra, extra)."""

    def __init__(self, banded: BandedSystem, border: Floats, corner: Floats) -> None:
        self._banded, self._border = banded, border
        self._reduced = banded.solve(border)
        self._schur = corner - border.T @ self._reduced

    def solve(self, right_side: Floats) -> Floats:
        """If the right side is short, the rest of it is zero, and the solution is cut to match."""
        whole = np.pad(right_side, (0, sum(self._border.shape) - len(right_side)))
        first, extra = np.split(whole, [len(self._border)])
        first = self._banded.solve(first)
        extra = np.linalg.solve(self._schur, extra - self._border.T @ first)
        return np.concatenate([first - self._reduced @ extra, extra])[: len(right_side)]
