"""`Motion`, the value that every edit takes and returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..errors import SculptError
from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import OBJECT, Point, Skeleton
from ..math.arrays import Floats, Ints
from .character import Character
from .contacts import Contact, ContactCorrection, Footplant, footplants

SAMPLES_PER_SECOND = 30  # second differences of a capture are mostly noise at any finer step
_SOLE_THICKNESS = 0.12  # leg lengths; a floor this close to zero means that the character stands on the grid
_cached_footplants = lru_cache(maxsize=8)(footplants)  # most edits leave the contacts unchanged


@dataclass(frozen=True, eq=False)
class Motion:
    """A skeleton's channels on consecutive whole frames, with its character and contacts. A row indexes the arrays."""

    skeleton: Skeleton
    channels: Channels
    first_frame: int
    fps: float  # the rate at which the clip plays in real time, which may not be the scene's
    character: Character
    leg_length: float  # the character's, in world units
    floor: float  # the height of the lowest foot joint while it stands
    contacts: tuple[Contact, ...] = ()
    timing: Floats | None = None  # the source's row for each frame, once an edit has changed time
    corrections: tuple[ContactCorrection, ...] = ()  # already in `contacts`; kept for edits that detect them again
    relocated: bool = False  # whether an edit may have moved the whole body elsewhere
    seam: int | None = None  # for a loop: 0 if the last frame repeats the first, 1 if the next frame would
    last_part: float | None = None  # if clips were joined to make it, the fraction of its frames that the last one has
    t_pose: Channels | None = None  # the one frame that a converter put in front of the clip

    def __len__(self) -> int:
        return len(self.channels)

    @property
    def ground(self) -> float:
        """The ground's height: 0 without legs or if `floor`, measured at the joints, is near 0. Otherwise `floor`."""
        return self.floor if self.character.legs and abs(self.floor) >= _SOLE_THICKNESS * self.leg_length else 0.0

    @property
    def last_frame(self) -> int:
        return self.first_frame + len(self) - 1

    @property
    def frames(self) -> Ints:
        return np.arange(self.first_frame, self.last_frame + 1)

    @property
    def sample_step(self) -> int:
        """The number of frames between samples, for about `SAMPLES_PER_SECOND`."""
        return max(1, round(self.fps / SAMPLES_PER_SECOND))

    @property
    def period(self) -> int | None:
        """A loop's length in frames, or None if the clip does not loop."""
        return None if self.seam is None else len(self) - 1 + self.seam

    @property
    def source_rows(self) -> Floats:
        return np.arange(float(len(self))) if self.timing is None else self.timing

    @cached_property
    def footplants(self) -> list[Footplant]:
        return _cached_footplants(self.contacts)

    @property
    def armature_to_world(self) -> Floats:
        """(3, 3): the rotation and scale from armature space to the world, on the first frame."""
        pose = forward_kinematics(self.skeleton.part([OBJECT]), self.channels.take(slice(1), [OBJECT]))
        return pose.bone_to_world[0, OBJECT, :3, :3]

    def row(self, frame: int) -> int:
        if not self.first_frame <= frame <= self.last_frame:
            valid = f"from {self.first_frame} to {self.last_frame}"
            raise SculptError(f"Frame {frame} is outside the clip. Choose a frame {valid}.")
        return frame - self.first_frame

    def rows(self, first: int, last: int) -> slice:
        """Row slice for the frames first to last, inclusive."""
        return slice(self.row(first), self.row(last) + 1)

    def span(self, frames: tuple[int, int] | None, min_frames: int = 1) -> tuple[int, int]:
        """Clamp a frame range to the clip, requiring at least `min_frames` frames. None means the whole clip."""
        first, last = self.first_frame, self.last_frame
        start, end = frames or (first, last)
        if min(end, last) + 1 - max(start, first) < min_frames:
            raise SculptError(f"The range {start} to {end} is outside the clip. Choose frames from {first} to {last}.")
        return max(start, first), min(end, last)

    def is_planted(self, joint: int, frame: int) -> bool:
        """Whether the joint is part of a foot or a hand that is planted on this frame."""
        lineage, limbs = self.skeleton.lineage(joint), self.character.limbs
        return any(plant.covers(frame) and limbs[plant.limb].foot in lineage for plant in self.footplants)

    def track(self, points: Sequence[Point], rows: slice | Ints = slice(None)) -> Floats:
        """World positions (rows, points, 3) of points. Only their joints and those joints' ancestors are posed."""
        joints = self.skeleton.with_ancestors(point.joint for point in points)
        pose = forward_kinematics(self.skeleton.part(joints), self.channels.take(rows, joints))
        return pose.locate([Point(joints.index(point.joint), point.local) for point in points])

    def position(self, point: Point, frame: int) -> Floats:
        """The world position (3,) of one point on one frame."""
        return np.asarray(self.track([point], np.array([self.row(frame)]))[0, 0])
