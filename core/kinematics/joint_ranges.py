"""How far a body's joints may go. The solver, two-bone IK and physical synthesis all read this table."""

from dataclasses import dataclass

import numpy as np

from ..math.arrays import Floats


@dataclass(frozen=True)
class JointRanges:
    """In degrees. Where the source is already beyond a range, it may stay there."""

    # The angle of a knee or an elbow, which is 0 when straight.
    min_bend: float = 8.0  # a limb pops as it locks straight, so edits stop short of that
    max_bend: float = 150.0
    # The largest rotation that a solve adds to a joint, by its `JointRole`.
    root: float = 35.0
    trunk: float = 55.0  # divided among all the trunk's joints
    collar: float = 18.0
    tip: float = 45.0
    arm: float = 170.0
    leg: float = 130.0
    oriented: float = 120.0  # of a joint with an orientation goal: a wrist then does the forearm's twisting too

    @property
    def bend(self) -> Floats:
        """(2,): the least and the greatest angle of a knee or an elbow, in radians."""
        return np.radians([self.min_bend, self.max_bend])
