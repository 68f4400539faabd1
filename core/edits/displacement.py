"""The Pose Keys edit: motion displacement mapping (Bruderlin and Williams, section 5)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import SculptError
from ..kinematics.channels import Channels
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Vector, as_vector, norm
from ..math.rotations import rotate_by, rotation_difference
from ..model.motion import Motion
from ..schema.kinds import BoneName, Frame, Number, Triple
from ..schema.parameters import Declared, Items, parameter
from ..signal.displacement_map import displacement_map
from .edit import Fix, Outcome, Workspace
from .fade_and_plant import fade_and_plant
from .fix_intersections import ShapingEdit

_ZERO = (0.0, 0.0, 0.0)
_MAX_OVERRULED = 0.02  # leg lengths by which planting may move a posed foot without a warning
_MIN_OFFSETS = [[1e-3], [1e-5], [1e-5]]  # degrees, location and scale; smaller components of a pose are not keyed


class Offset(Declared, key="offset", label="Offset"):
    """What one key adds to one bone, in the space that the bone's own channels act in."""

    takes_roles = False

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


class Displacement(ShapingEdit, key="displacement", label="Pose Keys"):
    """Pose the rig at a few frames. A spline through the differences is added to the motion."""

    pose_keys: tuple[PoseKey, ...] = parameter(Items("key", (PoseKey,)), "Keys", "The poses", ())
    tension: float = parameter(
        Number(-1, 1), "Tension", "Higher eases more at each key, lower swings wider", 0.0, advanced=True
    )
    continuity: float = parameter(
        Number(-1, 1), "Continuity", "Away from 0, the change turns a corner at each key", 0.0, advanced=True
    )
    bias: float = parameter(
        Number(-1, 1), "Bias", "Higher overshoots each key, lower winds up before it", 0.0, advanced=True
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if not self.pose_keys:
            return Outcome(motion)
        old = motion.channels
        rotation_vectors, locations, scales = self._displacements(motion).transpose(2, 0, 1, 3)
        quaternions = rotate_by(old.rotations, rotation_vectors)
        channels = Channels(old.locations + locations, quaternions, old.scales + scales, old.parent_to_world)
        # No envelope: the spline itself eases to zero at the ends of the range.
        weights = np.full(len(motion), self.influence)
        outcome = fade_and_plant(self, motion, channels, weights, draft=workspace.draft, posed=True)
        notes = () if workspace.draft else self._overruled_notes(replace(motion, channels=channels), outcome.motion)
        fix = Fix.setting("Turn Off Keep Feet Planted", keep_contacts=False)
        return replace(outcome, notes=notes, fixes=dict.fromkeys(notes, fix))

    def _overruled_notes(self, posed: Motion, result: Motion) -> tuple[str, ...]:
        """A warning for the first key whose pose of a limb loses to a footplant, or to the limit of its hinge."""
        for key in self.pose_keys if self.keep_contacts and self.influence == 1 and self.bones is None else ():
            keyed = {posed.skeleton.bone(offset.bone) for offset in key.offsets}
            for limb in (limb for limb in posed.character.limbs if keyed.intersection(limb.joints)):
                wanted, shown = (motion.position(Point(limb.foot), key.frame) for motion in (posed, result))
                if norm(wanted - shown) <= _MAX_OVERRULED * posed.leg_length:
                    continue
                name, remedy = posed.skeleton[limb.foot].name, "turn off Keep Feet Planted to have the pose as it is."
                if posed.is_planted(limb.foot, key.frame):
                    return (f'"{name}" is planted at frame {key.frame}, and stays. Drag its footprint, or {remedy}',)
                cause = "its limb cannot bend so, or is near a footplant"
                return (f'"{name}" is not as posed at frame {key.frame}: {cause}. Pose it again, or {remedy}',)
        return ()

    def can_key(self, frames: Iterable[int]) -> bool:
        """Whether keys on these frames would show in full."""
        is_inside = self.range is None or all(self.range[0] < frame < self.range[1] for frame in frames)
        return self.active and is_inside

    def with_keys(self, keys: Sequence[PoseKey]) -> "Displacement":
        """A new key replaces an old one on its frame."""
        by_frame = {key.frame: key for key in (*self.pose_keys, *keys)}
        return replace(self, pose_keys=tuple(by_frame[frame] for frame in sorted(by_frame)))

    def key_for(self, motion: Motion, frame: int, shown: Channels, posed: Channels) -> PoseKey:
        """The key at `frame` that turns the one-frame pose `shown` into `posed`.

        `motion` is the edit's input. What the edit already adds at that frame stays in the key.
        """
        row = motion.row(frame)
        rotation_vectors, locations, scales = self.influence * self._displacements(motion)[row].swapaxes(0, 1)
        base = motion.channels.rotations[row : row + 1]
        displaced = rotate_by(base, rotation_vectors[None])
        total = rotate_by(displaced, rotation_difference(shown.rotations, posed.rotations))
        locations += (posed.locations - shown.locations)[0]
        scales += (posed.scales - shown.scales)[0]
        values = np.stack([np.degrees(rotation_difference(base, total)[0]), locations, scales], axis=1)
        values = np.where(np.abs(values) > _MIN_OFFSETS, values / self.influence, 0.0)
        offsets = []
        for joint, value in zip(motion.skeleton.joints[1:], values[1:], strict=True):
            if value.any():
                rotation, location, scale = map(as_vector, value)
                offsets.append(Offset(bone=joint.name, rotation=rotation, location=location, scale=scale))
        return PoseKey(frame=frame, offsets=tuple(offsets))

    def _displacements(self, motion: Motion) -> Floats:
        """(frames, joints, 3, 3): the added rotation vector (radians), location and scale, splined through the keys."""
        start, end = motion.span(self.range, min_frames=2)
        clip_ends = {start, end} & {motion.first_frame, motion.last_frame}
        # As in the paper, both ends are keys. Their displacement is zero unless the user has set one.
        frames = sorted({start, end, *(key.frame for key in self.pose_keys)})
        times: Floats = np.array(frames, float)
        values: Floats = np.zeros((len(frames), len(motion.skeleton), 3, 3))
        keyed = set()
        for key in self.pose_keys:
            motion.row(key.frame)  # raises if the frame is outside the clip
            if key.frame in keyed:
                raise SculptError(f"Two keys are on frame {key.frame}. Move or delete one.")
            if not (start < key.frame < end or key.frame in clip_ends):
                problem = f"The key on frame {key.frame} is not inside the range {start} to {end}."
                raise SculptError(f"{problem} Widen the range.")
            keyed.add(key.frame)
            for offset in key.offsets:
                added = [np.radians(offset.rotation), offset.location, offset.scale]
                values[frames.index(key.frame), motion.skeleton.bone(offset.bone)] += added
        if motion.period and keyed:
            times, values = _periodic_keys(times, values, keyed, motion)
        return displacement_map(motion.frames.astype(float), times, values, self.tension, self.continuity, self.bias)


def _periodic_keys(times: Floats, values: Floats, keyed: set[int], motion: Motion) -> tuple[Floats, Floats]:
    """The keys of a loop, repeated for two cycles on each side. A pose keyed on either end applies to both."""
    shifts = np.arange(-2, 3)[:, None] * (motion.period or 0)
    ends = [motion.first_frame, motion.last_frame]
    kept = np.isin(times, list(keyed)) | ~np.isin(times, ends if keyed.intersection(ends) else ends[1:])
    repeated, indices = np.unique(times[kept] + shifts, return_index=True)
    return repeated, values[kept][indices % kept.sum()]
