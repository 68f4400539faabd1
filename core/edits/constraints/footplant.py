"""The constraint that moves a footstep."""

import numpy as np

from ...errors import SculptError, join_names
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Vector, as_vector
from ...model import contacts
from ...model.motion import Motion
from ...schema.kinds import Flag, Frame
from ...schema.parameters import parameter
from ...solver.foot_targets import between_plants
from ...solver.footstep_goals import PlantGoal
from .constraint import Constraint, ConstraintContext, OffsetDrag, bone_parameter, offset_parameter, turn_parameter
from .tuning import TUNING


class FootplantMove(OffsetDrag, Constraint, key="footplant", label="Footplant"):
    """Move or turn a whole footstep: the one that this foot is making at this frame."""

    bone: str = bone_parameter("The bone that is moved")
    frame: int = parameter(Frame(), "Frame", "The frame at which it is moved")
    offset: Vector = offset_parameter()
    turn: float = turn_parameter("How far the foot is turned about the vertical")
    floating: bool = parameter(Flag(), "Floating", "Other constraints may move it further, but it never skids", False)

    def plant(self, motion: Motion) -> contacts.Footplant:
        joint, limbs = motion.skeleton.bone(self.bone), motion.character.limbs
        lineage = motion.skeleton.lineage(joint)
        plants = [plant for plant in motion.footplants if limbs[plant.limb].end in lineage]
        if not plants:
            feet = dict.fromkeys(motion.skeleton[limbs[plant.limb].foot].name for plant in motion.footplants)
            remedy = f"Choose from: {join_names(feet)}." if feet else "This clip has none: use a position constraint."
            raise SculptError(f'"{self.bone}" has no footplants. {remedy}')
        gaps = [max(plant.start - self.frame, self.frame - plant.end) for plant in plants]
        nearest = plants[int(np.argmin(gaps))]
        if min(gaps) > TUNING.footplant_search_seconds * motion.fps:
            hint = f"Its nearest footplant is on frames {nearest.start} to {nearest.end}."
            raise SculptError(f'"{self.bone}" is not planted at frame {self.frame}. {hint}')
        return nearest

    def goal(self, context: ConstraintContext) -> PlantGoal:
        motion, plant = context.motion, self.plant(context.motion)
        foot, leg = Point(motion.character.limbs[plant.limb].foot), motion.leg_length
        return PlantGoal(
            frames=between_plants(motion, plant.limb, plant.start, plant.end),
            points=(foot,),
            plant=plant,
            offset=as_vector(context.influence * np.divide(self.offset, leg)),
            turn=context.influence * float(np.radians(self.turn)),
            floating=self.floating,
        )

    def handle_positions(self, goal: PlantGoal, result: Motion) -> Floats:
        return result.position(goal.points[0], goal.plant.middle) + np.multiply(goal.clipped_offset, result.leg_length)

    def shown_frames(self, goal: PlantGoal) -> tuple[int, int]:
        return goal.plant.start, goal.plant.end
