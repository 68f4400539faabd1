"""The displacement edit: a few poses, added to dense motion."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..errors import SculptError
from ..kinematics.channels import Channels
from ..math.arrays import Floats, Vector, as_vector
from ..math.rotations import rotate_by, rotation_difference
from ..model.motion import Motion
from ..schema.kinds import BoneName, Frame, Number, Triple
from ..schema.parameters import Declared, Items, parameter
from ..signal.displacement_map import kochanek_bartels
from .edit import Outcome, PartialEdit, Workspace
from .fade_and_plant import finish

_ZERO = (0.0, 0.0, 0.0)
_NOTICEABLE = 1e-5


class Offset(Declared, key="offset", label="Offset"):
    """What one key adds to one bone, in the space that the bone's own channels act in."""

    takes_roles: ClassVar[bool] = False

    bone: str = parameter(BoneName(), "Bone", "The bone that is displaced")
    rotation: Vector = parameter(
        Triple("as an axis whose length is the angle in degrees", False), "Rotation", "The added turn", _ZERO
    )
    location: Vector = parameter(
        Triple("in the units of the bone's location", False), "Location", "The added move", _ZERO
    )
    scale: Vector = parameter(Triple("added to the bone's scale", False), "Scale", "The added scale", _ZERO)


class PoseKey(Declared, key="pose_key", label="Key"):
    """A pose at one frame, as its difference from the clip. Bones left out are not displaced there."""

    frame: int = parameter(Frame(), "Frame", "The frame of this key")
    offsets: tuple[Offset, ...] = parameter(
        Items("offset", (Offset,)), "Bones", "The bones that it displaces", (), folded=True
    )


class Displacement(PartialEdit, key="displacement", label="Pose Keys"):
    """Pose the rig at a few frames. A spline through the differences is added to the motion."""

    pose_keys: tuple[PoseKey, ...] = parameter(Items("key", (PoseKey,)), "Keys", "The poses", ())
    tension: float = parameter(Number(-1, 1), "Tension", "Higher eases more at each key, lower swings wider", 0.0)
    continuity: float = parameter(
        Number(-1, 1), "Continuity", "Away from 0, the change turns a corner at each key", 0.0
    )
    bias: float = parameter(Number(-1, 1), "Bias", "Higher overshoots each key, lower winds up before it", 0.0)

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if not self.pose_keys:
            return Outcome(motion)
        old = motion.channels
        turns, moves, growth = self._curves(motion).transpose(2, 0, 1, 3)
        channels = Channels(
            old.locations + moves, rotate_by(old.rotations, turns), old.scales + growth, old.parent_to_world
        )
        # The spline itself eases to nothing at the ends of the range.
        return finish(self, motion, channels, np.full(len(motion), self.influence), draft=workspace.draft, posed=True)

    def with_pose(self, motion: Motion, frame: int, shown: Channels, posed: Channels) -> "Displacement":
        """This edit with a key at `frame` that turns the one-frame pose `shown` into `posed`.

        `motion` is the edit's input. What the edit already adds at that frame stays in the key.
        """
        row = motion.row(frame)
        turns, moves, growth = self.influence * self._curves(motion)[row].swapaxes(0, 1)
        base = motion.channels.rotations[row : row + 1]
        total = rotate_by(rotate_by(base, turns[None]), rotation_difference(shown.rotations, posed.rotations))
        values = np.stack(
            [
                np.degrees(rotation_difference(base, total)[0]),
                moves + (posed.locations - shown.locations)[0],
                growth + (posed.scales - shown.scales)[0],
            ],
            axis=1,
        )
        values = np.where(
            np.abs(values) > [[100 * _NOTICEABLE], [_NOTICEABLE], [_NOTICEABLE]], values / self.influence, 0.0
        )
        offsets = tuple(
            Offset(bone=joint.name, rotation=as_vector(own[0]), location=as_vector(own[1]), scale=as_vector(own[2]))
            for joint, own in zip(motion.skeleton.joints[1:], values[1:], strict=True)
            if own.any()
        )
        others = [key for key in self.pose_keys if key.frame != frame]
        return replace(
            self, pose_keys=tuple(sorted([*others, PoseKey(frame=frame, offsets=offsets)], key=lambda key: key.frame))
        )

    def _curves(self, motion: Motion) -> Floats:
        """(frames, joints, 3, 3): the rotation vector, the move and the growth that are added."""
        start, end = motion.span(self.range, fewest=2)
        ends = {start, end} & {motion.first_frame, motion.last_frame}
        # As in the paper, both ends are keys, of no displacement unless the user has set one.
        frames = sorted({start, end, *(key.frame for key in self.pose_keys)})
        values, seen = np.zeros((len(frames), len(motion.skeleton), 3, 3)), set()
        for key in self.pose_keys:
            motion.row(key.frame)
            if key.frame in seen:
                raise SculptError(f"Two keys are on frame {key.frame}. Move or delete one.")
            if not (start < key.frame < end or key.frame in ends):
                raise SculptError(
                    f"The key on frame {key.frame} is not inside the range {start} to {end}. Widen the range."
                )
            seen.add(key.frame)
            for offset in key.offsets:
                added = [np.radians(offset.rotation), offset.location, offset.scale]
                values[frames.index(key.frame), motion.skeleton.bone(offset.bone)] += added
        every = motion.frames.astype(float)
        times, shape = np.array(frames, float), (self.tension, self.continuity, self.bias)
        if motion.period and seen:
            return kochanek_bartels(every, *_round_a_loop(times, values, seen, motion), *shape)
        return kochanek_bartels(every, times, values, *shape)


def _round_a_loop(times: Floats, values: Floats, posed: set[int], motion: Motion) -> tuple[Floats, Floats]:
    """The keys with those of the laps before and after. A pose on either end is also the other's."""
    laps = np.arange(-2, 3)[:, None] * (motion.period or 0)
    ends = [motion.first_frame, motion.last_frame]
    kept = np.isin(times, list(posed)) | ~np.isin(times, ends if posed.intersection(ends) else ends[1:])
    every, first = np.unique(times[kept] + laps, return_index=True)
    return every, values[kept][first % kept.sum()]
