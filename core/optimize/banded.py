"""The linear system of one step, which is banded because a time sees only four control points."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..math.arrays import Bools, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def basis_products(basis: "csr_array[np.float64]", order: int) -> "csr_array[np.float64]":
    """(controls * order, samples): row `k * order + o` is column `k` times column `k + o`."""
    from scipy.sparse import eye_array, vstack

    controls = basis.shape[1]
    columns = basis.T.tocsr()
    shifts = [eye_array(controls + order, k=offset, format="csr")[:controls, :controls] for offset in range(order)]
    by_offset = vstack([columns.multiply(shift @ columns) for shift in shifts], format="csr")
    return by_offset[np.arange(order * controls).reshape(order, controls).T.ravel()]


class BandedSystem:
    """A factorised symmetric positive definite matrix of (freedoms, freedoms) blocks."""

    def __init__(self, blocks: Floats) -> None:
        """`blocks[k, o]`, itself symmetric, couples control points `k` and `k + o`."""
        from scipy.linalg import cholesky_banded

        controls, order, size, _ = blocks.shape
        width = order * size
        # LAPACK wants each column from its diagonal down. Rows that are stored `width + size`
        # apart and read one further apart come out shifted by just that much.
        padded = np.zeros((controls, size * (width + size + 1)))
        padded[:, : size * (width + size)].reshape(controls, size, order + 1, size)[:, :, :order] = blocks.swapaxes(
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


class NormalEquations:
    """J^T W J. The rows that are not `switching` keep their `weights`, so their part is summed once."""

    def __init__(self, slopes: "csr_array[np.float64]", weights: Floats, switching: Bools) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        self.jacobian, self._transposed, self._switching = slopes, slopes.T, switching
        fixed, sizes = self._part(weights * ~switching), abs(slopes[np.flatnonzero(switching)])
        pattern: Any = (abs(fixed) + sizes.T @ sizes).tocsr()
        self._order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        self._place, cells = np.argsort(self._order), pattern.tocoo()
        width = int((self._place[cells.row] - self._place[cells.col]).max(initial=0)) + 1
        self._bands = np.zeros((width, len(self._order)), order="F")
        self._add(self._bands, fixed)

    def factorised(self, weights: Floats, damping: float) -> Callable[[Floats], Floats]:
        """A function from errors (rows,) to the step that would best cancel them."""
        from scipy.linalg import cho_solve_banded, cholesky_banded

        bands = self._bands.copy(order="F")
        self._add(bands, self._part(weights * self._switching))
        bands[0] = bands[0] * (1 + 1e-14) + damping
        factor = cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)

        def step(errors: Floats) -> Floats:
            pull = np.asarray(self._transposed @ (weights * errors))[self._order]
            return -cho_solve_banded((factor, True), pull, check_finite=False)[self._place]

        return step

    def _part(self, weights: Floats) -> Any:
        rows = self.jacobian[np.flatnonzero(weights)]
        rows.data *= np.repeat(np.sqrt(weights[weights > 0]), np.diff(rows.indptr))
        return (rows.T @ rows).tocoo()

    def _add(self, bands: Floats, part: Any) -> None:
        rows, columns = self._place[part.row], self._place[part.col]
        lower = (rows >= columns) & (part.data != 0)
        bands[(rows - columns)[lower], columns[lower]] += part.data[lower]
