"""The linear system of a step. Samples only meet their neighbours, so in the right order it is banded."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Bools, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class NormalEquations:
    """J^T W J. The rows that are not `switching` keep their `weights`, so their part is summed once."""

    def __init__(self, slopes: "csr_array[np.float64]", weights: Floats, switching: Bools) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        self.slopes, self._transposed, self._switching = slopes, slopes.T, switching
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
        rows = self.slopes[np.flatnonzero(weights)]
        rows.data *= np.repeat(np.sqrt(weights[weights > 0]), np.diff(rows.indptr))
        return (rows.T @ rows).tocoo()

    def _add(self, bands: Floats, part: Any) -> None:
        rows, columns = self._place[part.row], self._place[part.col]
        lower = (rows >= columns) & (part.data != 0)
        bands[(rows - columns)[lower], columns[lower]] += part.data[lower]
