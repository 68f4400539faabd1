"""The Timewarp edit: dynamic time warping (DTW) to another clip's rhythm (Bruderlin and Williams, section 3.2)."""

import numpy as np

from ..model.motion import Motion
from ..schema.kinds import Choice, ClipName, Number, OtherClip
from ..schema.parameters import parameter
from ..signal.timewarp import align
from .apply_warp import apply_warp
from .edit import Outcome, PartialEdit, Workspace

_COST = Choice(
    {
        "pose": ("Poses and Contacts", "Match where the joints are, how they move and which feet are planted"),
        "shape": ("Curve Shapes", "Match the rises, falls and peaks of the joint angles, whatever their values"),
    }
)


class Timewarp(PartialEdit, key="timewarp", label="Timewarp"):
    """Borrow the rhythm of another clip."""

    reference: ClipName | None = parameter(OtherClip(), "Reference", "The clip whose timing is borrowed", None)
    amount: float = parameter(Number(0, 1), "Amount", "0 keeps this clip's timing, 1 takes the reference's", 1.0)
    cost: str = parameter(_COST, "Match", "What makes two frames alike", "pose")

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        rows = align(motion, workspace.clip(self.reference), self.cost).rows
        return apply_warp(self, motion, 1 + self.amount * (np.diff(rows) - 1), draft=workspace.draft)
