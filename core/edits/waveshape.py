"""The Waveshape edit: a shaping function on each joint's swing (Bruderlin and Williams, section 4.1)."""

from dataclasses import replace

import numpy as np

from ..errors import SculptError
from ..math.arrays import Floats
from ..model.motion import Motion
from ..model.root_trajectory import root_trajectory, with_root_trajectory
from ..schema.kinds import Choice, CurvePoints, Flag, Number
from ..schema.parameters import parameter
from ..signal.waveshape import LIBRARY, interpolating_shape, soft_limit, waveshape
from .edit import Outcome, Workspace
from .fade_and_plant import fade_and_plant
from .fix_intersections import ShapingEdit
from .overlay import Overlay

_SHAPE = Choice(
    {
        "curve": ("Your Curve", "Use the curve below"),
        "snappy": ("Snappy", "Hurry through the middle of each swing and linger at its ends"),
        "lazy": ("Lazy", "Linger in the middle of each swing and flick out to its ends"),
        "undulate": ("Undulate", "Add wobbles along each swing"),
        "steps": ("Steps", "Move in jerks, like a machine"),
        "mirror": ("Mirror", "Swing the other way"),
    }
)


class Waveshape(ShapingEdit, key="waveshape", label="Waveshape"):
    """Reshape or limit each joint's swing. -1 and 1 are the two ends of its swing in the clip."""

    shape: str = parameter(_SHAPE, "Shape", "A shape from the library, or the curve", "curve")
    curve: tuple[tuple[float, float], ...] = parameter(
        CurvePoints(),
        "Curve",
        "Where in its swing a joint was (x), and where it goes instead (y)",
        ((-1.0, -1.0), (1.0, 1.0)),
        shown_if=("shape", "curve"),
    )
    limits: bool = parameter(Flag(), "Limit the Swing", "Keep the shaped swing between two limits", False)
    low: float = parameter(Number(-2, 2), "Low", "The lower limit", -0.7, shown_if=("limits", True))
    high: float = parameter(Number(-2, 2), "High", "The upper limit", 0.7, shown_if=("limits", True))
    softness: float = parameter(
        Number(0, 1), "Softness", "0 cuts the swing off at the limits. More eases it in", 0.5, shown_if=("limits", True)
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if self.limits and self.low > self.high:
            raise SculptError(f"The low limit, {self.low:g}, is above the high one, {self.high:g}. Swap them.")
        trajectory, root = root_trajectory(motion), motion.character.root
        quaternions = waveshape(trajectory.rotations_with_tilt(motion), self._shaping_function)
        channels = replace(motion.channels, rotations=quaternions)
        channels = channels.with_joints(motion.skeleton.lineage(root)[:-1], motion.channels)
        channels = with_root_trajectory(motion, channels, replace(trajectory, tilt=quaternions[:, root]))
        outcome = fade_and_plant(self, motion, channels, draft=workspace.draft)
        if self.shape == "curve" and not self.limits:  # the user's curve is the whole function, and is shown already
            return outcome
        return replace(outcome, overlay=Overlay(curve=(self._shaping_function(np.linspace(-1, 1, 129)) + 1) / 2))

    def _shaping_function(self, swing: Floats) -> Floats:
        values = (interpolating_shape(self.curve) if self.shape == "curve" else LIBRARY[self.shape])(swing)
        return soft_limit(values, self.low, self.high, self.softness) if self.limits else values
