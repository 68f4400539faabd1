"""A prop that the edited character carries, so that where it is depends on the motion."""

from dataclasses import dataclass

import numpy as np

from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import Floats
from .motion import Motion
from .scenery import Holder, MovingObject


@dataclass(frozen=True)
class HeldProp(MovingObject):
    """`prop` as `motion` carries it. On frames on which nothing holds it, it is where the scene has it."""

    prop: MovingObject
    motion: Motion

    @property
    def bounds(self) -> Floats:  # type: ignore[override]
        return self.prop.bounds

    def transforms(self, frames: tuple[int, int], bone: str = "", at: float = 0.0) -> Floats:
        to_world, holders = self.prop.transforms(frames, bone, at).copy(), self.prop.holders(frames)
        held = [(index, holder) for index, holder in enumerate(holders) if holder]
        if held:
            indices, joints = [index for index, _ in held], [holder.joint for _, holder in held]
            rows = np.clip(np.add(indices, frames[0] - self.motion.first_frame), 0, len(self.motion) - 1)
            pose = forward_kinematics(self.motion.skeleton, self.motion.channels.take(rows))
            world_to_bone = np.linalg.pinv(np.array([holder.bone_to_world for _, holder in held]))
            to_world[indices] = pose.bone_to_world[np.arange(len(held)), joints] @ world_to_bone @ to_world[indices]
        return to_world

    def holders(self, frames: tuple[int, int]) -> list[Holder | None]:
        return self.prop.holders(frames)

    def triangles(self, frame: int) -> Floats:
        return self.prop.triangles(frame)
