import numpy as np
import pytest

from motion_sculpt.core.math.wireframes import capsule_outlines


@pytest.mark.parametrize("length", [0.0, 1e-17, 1e-9])
def test_a_capsule_of_next_to_no_length_is_drawn_as_a_circle(length):
    ends = np.array([[(0.0, 0.0, 0.0), (0.0, 0.0, length)]])
    points = capsule_outlines(ends, np.array([2.0]), np.array([0.0, 1.0, 0.0]))
    np.testing.assert_allclose(np.linalg.norm(points, axis=-1), 2.0, rtol=1e-6)
