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
from .anatomy import Anatomy
from .contacts import Contact, ContactCorrection, Footplant, footplants

SAMPLES_A_SECOND = 30  # second differences of a capture are mostly noise at any finer step
_footplants = lru_cache(maxsize=8)(footplants)  # most edits pass their contacts on


@dataclass(frozen=True, eq=False)
class Motion:
    """A skeleton's channels on consecutive whole frames, with what is known about them.

    `fps` is the rate at which the clip moves as it was performed, which may not be the scene's.
    `timing` is None until an edit changes time. Then it holds the source's row for each frame.
    `corrections` are in `contacts` already, and are kept for an edit that finds contacts afresh.
    `relocated` says that an edit may have taken the whole body elsewhere.
    `seam` is None unless it loops. Then it is 0 if the last frame repeats the first, and 1 if the next would.
    """

    skeleton: Skeleton
    channels: Channels
    first_frame: int
    fps: float
    anatomy: Anatomy
    contacts: tuple[Contact, ...]
    timing: Floats | None = None
    corrections: tuple[ContactCorrection, ...] = ()
    relocated: bool = False
    seam: int | None = None

    def __len__(self) -> int:
        return len(self.channels)

    @property
    def last_frame(self) -> int:
        return self.first_frame + len(self) - 1

    @property
    def frames(self) -> Ints:
        return np.arange(self.first_frame, self.last_frame + 1)

    @property
    def sample_step(self) -> int:
        """The frames from one sample to the next."""
        return max(1, round(self.fps / SAMPLES_A_SECOND))

    @property
    def period(self) -> int | None:
        """The frames after which a loop repeats."""
        return None if self.seam is None else len(self) - 1 + self.seam

    @property
    def source_rows(self) -> Floats:
        return np.arange(float(len(self))) if self.timing is None else self.timing

    @cached_property
    def footplants(self) -> list[Footplant]:
        return _footplants(self.contacts)

    @property
    def placement(self) -> Floats:
        """(3, 3): the turn and scale from armature space to the world, on the first frame."""
        pose = forward_kinematics(self.skeleton.part([OBJECT]), self.channels.take(slice(1), [OBJECT]))
        return pose.bone_to_world[0, OBJECT, :3, :3]

    def row(self, frame: int) -> int:
        """The index of a frame in the arrays."""
        if not self.first_frame <= frame <= self.last_frame:
            raise SculptError(
                f"Frame {frame} is outside the clip. Choose a frame from {self.first_frame} to {self.last_frame}."
            )
        return frame - self.first_frame

    def rows(self, first: int, last: int) -> slice:
        """Those of these frames and all between."""
        return slice(self.row(first), self.row(last) + 1)

    def span(self, frames: tuple[int, int] | None, fewest: int = 1) -> tuple[int, int]:
        """The part of a range that is in the clip, which must be `fewest` frames or more. With none, the whole clip."""
        first, last = self.first_frame, self.last_frame
        start, end = frames or (first, last)
        if min(end, last) + 1 - max(start, first) < fewest:
            raise SculptError(f"The range {start} to {end} is outside the clip. Choose frames from {first} to {last}.")
        return max(start, first), min(end, last)

    def track(self, points: Sequence[Point], rows: slice | Ints = slice(None)) -> Floats:
        """(rows, points, 3): where points are in the world. Only the bones they need are posed."""
        joints = self.skeleton.with_ancestors(point.joint for point in points)
        pose = forward_kinematics(self.skeleton.part(joints), self.channels.take(rows, joints))
        return pose.locate([Point(joints.index(point.joint), point.local) for point in points])

    def position(self, point: Point, frame: int) -> Floats:
        """(3,): where one point is in the world on one frame."""
        return np.asarray(self.track([point], np.array([self.row(frame)]))[0, 0])
