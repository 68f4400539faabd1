"""Lists the handles to show: those of a path edit, or else bones, footprints and constraints."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from bpy.types import Context, Object
from mathutils import Matrix

from ..core.edits.overlay import Marker
from ..core.kinematics.skeleton import OBJECT
from ..core.model.motion import Motion
from ..core.solver.footstep_goals import PlantGoal
from ..scene.rig.armature import require_rig
from ..scene.session.session import Session
from .constraints import visible_markers
from .footprints import footprints_to_world
from .handle import Handle, focused_constraint, focused_step
from .path import path_handles

_MAX_FOOTPRINTS = 32
_OVERLAP_RADIUS = 0.02  # leg lengths; a bone's handle is hidden if a constraint's is this close


def find_handles(context: Context, session: Session) -> list[Handle]:
    rig, step = require_rig(context), focused_step(context, session)
    motion, frame = session.stack.result, session.shown_frame(context.scene, rig)
    ground_to_view = Matrix(session.ground_to_view(context.scene, rig).tolist())

    def in_view(handles: Iterable[Handle]) -> list[Handle]:
        return [_moved(handle, ground_to_view) for handle in handles]

    if step and step.outcome.overlay.path:
        return in_view(path_handles(step.outcome.overlay.path, session.selected_handles, frame))
    shown = visible_markers(context, step, focused_constraint(context, session)) if step else ()
    visible = [(index, replace(marker, met=session.is_met(marker))) for index, marker in shown]
    # A footplant goal that is met is dragged by its footprint.
    markers = [(index, marker) for index, marker in visible if not (marker.met and isinstance(marker.goal, PlantGoal))]
    goals = in_view(_goal_handle(index, marker, frame) for index, marker in markers)
    radius = _OVERLAP_RADIUS * motion.leg_length
    bones = [bone for bone in _bone_handles(rig, motion, frame) if _is_clear_of(bone, goals, radius)]
    return [*in_view(_footprint_handles(motion, frame, step.outcome.overlay.markers if step else ())), *bones, *goals]


def _moved(handle: Handle, transform: Matrix) -> Handle:
    """Only a footprint turns with the ground. The other shapes face the view or the sky."""
    moved = transform @ handle.shape_to_world
    return replace(handle, shape_to_world=moved if handle.outline == "sole" else Matrix.Translation(moved.translation))


def _is_clear_of(handle: Handle, others: list[Handle], radius: float) -> bool:
    position = handle.shape_to_world.translation
    return all((position - other.shape_to_world.translation).length > radius for other in others)


def _drag_properties(bone: str, frame: int, *, footplant: bool = False, constraint: int = -1) -> dict[str, object]:
    return {"bone": bone, "frame": frame, "footplant": footplant, "constraint": constraint}


def _bone_handles(rig: Object, motion: Motion, frame: int) -> Iterator[Handle]:
    if not motion.first_frame <= frame <= motion.last_frame:
        return
    character = motion.character
    joints = [character.root, character.head, *(limb.foot for limb in character.limbs)]
    names = [motion.skeleton[joint].name for joint in joints if joint is not None and joint != OBJECT]
    if rig.mode == "POSE" and rig.data.bones.active:
        names.append(rig.data.bones.active.name)
    planted_feet = [character.limbs[plant.limb].foot for plant in motion.footplants if plant.covers(frame)]
    planted = {motion.skeleton[foot].name for foot in planted_feet}
    for name in dict.fromkeys(names):
        if name in rig.pose.bones:
            shape_to_world = Matrix.Translation(rig.matrix_world @ rig.pose.bones[name].head)
            properties = _drag_properties(name, frame, footplant=name in planted)
            yield Handle("disc", "handle", shape_to_world, "drag", properties)


def _goal_handle(index: int, marker: Marker, frame: int) -> Handle:
    shape_to_world = Matrix.Translation(marker.place(frame).tolist())
    properties = _drag_properties("", marker.nearest(frame), constraint=index)
    return Handle("diamond", "met" if marker.met else "missed", shape_to_world, "drag", properties)


def _footprint_handles(motion: Motion, frame: int, markers: tuple[Marker, ...]) -> Iterator[Handle]:
    nearest = sorted(motion.footplants, key=lambda plant: abs(plant.middle - frame))[:_MAX_FOOTPRINTS]
    plants = tuple(sorted(nearest, key=lambda plant: (plant.start, plant.limb)))
    met_by_plant = {marker.goal.plant: marker.met for marker in markers if isinstance(marker.goal, PlantGoal)}
    for plant, shape_to_world in zip(plants, footprints_to_world(motion, plants), strict=True):
        foot = motion.skeleton[motion.character.limbs[plant.limb].foot].name
        colour_name = {None: f"foot{plant.limb % 2}", True: "met", False: "missed"}[met_by_plant.get(plant)]
        yield Handle("sole", colour_name, shape_to_world, "drag", _drag_properties(foot, plant.middle, footplant=True))
