"""`FootTarget`: where a foot belongs. Every edit that keeps the feet planted states its wishes in this form."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..kinematics.limb import Limb
from ..math.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class FootTarget:
    """For a foot, or a hand that bears weight. Arrays have a row for each frame, in world space and leg lengths."""

    limb: Limb
    positions: Floats  # (rows, 3, 3): the path of its `foot_points`
    planted: Bools
    heel_down: Bools  # where the heel may not lift
    weight: Floats  # 1 where the foot keeps to its path, and 0 where it goes with the body
    clearance: Floats  # in the air, how far below its path it may go; negative where the path is under the floor
    # (rows, 3): added to the path while planted, and the swings are bent to join up. They may jump at a plant's ends.
    # In the air, the foot follows their changes wherever it stands still.
    pin_offsets: Floats | None = None

    def at_rows(self, rows: slice | Ints) -> Self:
        arrays = (field.name for field in fields(self) if isinstance(getattr(self, field.name), np.ndarray))
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})
