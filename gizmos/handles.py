"""Lists the handles to show: those of a path edit, or else bones, footprints and constraints."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix

from ..core.edits.overlay import Marker
from ..core.kinematics.skeleton import OBJECT
from ..core.math.arrays import Floats, norm, unit
from ..core.model.character import limb_of
from ..core.model.motion import Motion
from ..core.solver.footstep_goals import PlantGoal
from ..scene.display.bone_selection import active_bone
from ..scene.display.screen import pixel_sizes, to_pixels, under_transform_gizmo
from ..scene.rig.armature import require_rig
from ..scene.session.session import Session
from .constraints import visible_markers
from .footprints import shown_footprints
from .handle import Handle, focused_constraint, focused_step, result_frame, step_frame
from .path import path_handles

HANDLE_RADIUS = 9  # pixels
_SPACING = 2.5  # handle radii between the centres of two handles
_OVERLAP_RADIUS = 0.02  # leg lengths; a bone's handle is hidden if a constraint's is this close


def find_handles(context: Context, session: Session) -> list[Handle]:
    rig, step = require_rig(context), focused_step(context, session)
    motion, frame = session.stack.result, session.shown_frame(context.scene, rig)
    ground_to_view = Matrix(session.ground_to_view(context.scene, rig).tolist())

    def in_view(handles: Iterable[Handle]) -> list[Handle]:
        return [_moved(handle, ground_to_view) for handle in handles]

    if step and step.outcome.overlay.path:
        return in_view(path_handles(step.outcome.overlay.path, session.selected_handles, frame))
    focused, now = focused_constraint(context, session), step_frame(context, session)
    shown = visible_markers(context, step, focused, now) if step else ()
    visible = [(index, replace(marker, met=session.is_met(marker))) for index, marker in shown]
    # A footplant goal that is met is dragged by its footprint.
    markers = [(index, marker) for index, marker in visible if not (marker.met and isinstance(marker.goal, PlantGoal))]
    goals = in_view(_goal_handle(i, marker, now, result_frame(context, session, marker)) for i, marker in markers)
    radius = _OVERLAP_RADIUS * motion.leg_length
    bones = [bone for bone in _bone_handles(rig, motion, frame) if _is_clear_of(bone, goals, radius)]
    return [*in_view(_footprint_handles(motion, frame, step.outcome.overlay.markers if step else ())), *bones, *goals]


def placed_handles(context: Context, session: Session) -> list[Handle]:
    """The handles as this viewport shows them: clear of Blender's transform gizmo, and of each other."""
    handles = find_handles(context, session)
    pixels = to_pixels(context, _positions(handles))
    covered = under_transform_gizmo(context, require_rig(context), pixels)
    handles = [handle for handle, is_covered in zip(handles, covered, strict=True) if not is_covered]
    on_body = [handle for handle in handles if handle.is_upright and handle.operator == "drag"]
    positions = _positions(on_body)
    shifts = _separating_shifts(to_pixels(context, positions), HANDLE_RADIUS * context.preferences.system.ui_scale)
    view_axes = np.array(context.region_data.view_rotation.to_matrix())[:, :2].T
    positions += shifts @ view_axes * pixel_sizes(context, positions)[:, None]
    apart = [
        replace(h, shape_to_world=Matrix.Translation(at)) for h, at in zip(on_body, positions.tolist(), strict=True)
    ]
    return [*(handle for handle in handles if not (handle.is_upright and handle.operator == "drag")), *apart]


def _positions(handles: list[Handle]) -> Floats:
    return np.reshape([handle.shape_to_world.translation for handle in handles], (-1, 3))


def _separating_shifts(pixels: Floats, radius: float) -> Floats:
    """(count, 2): pushes apart the handles that overlap, by relaxation."""
    # A slight spiral, so that handles in the very same place have a direction to part in.
    turns = np.arange(len(pixels))
    shifts = 0.01 * np.stack([np.cos(turns), np.sin(turns)], axis=1)
    for _ in range(8):
        offsets = (pixels + shifts)[:, None] - (pixels + shifts)
        shifts += (unit(offsets) * np.maximum(_SPACING * radius - norm(offsets), 0)[..., None]).sum(axis=1) / 2
    return shifts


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
    """A hexagon on the hips, a triangle on the head, a square on a foot, and a disc on a hand or the active bone."""
    if not motion.first_frame <= frame <= motion.last_frame:
        return
    character, skeleton = motion.character, motion.skeleton
    outlines = {character.root: "hexagon", character.head: "triangle"}
    outlines |= {limb.foot: "square" if limb.is_leg else "disc" for limb in character.limbs}
    outlines.setdefault(skeleton.bones.get(active_bone(rig)), "disc")
    for joint, outline in outlines.items():
        if joint is not None and joint != OBJECT and (name := skeleton[joint].name) in rig.pose.bones:
            limb = limb_of(skeleton, character, joint)
            shape_to_world = Matrix.Translation(rig.matrix_world @ rig.pose.bones[name].head)
            properties = _drag_properties(name, frame, footplant=motion.is_planted(joint, frame))
            yield Handle(outline, limb.side if limb else "centre", shape_to_world, "drag", properties)


def _goal_handle(index: int, marker: Marker, own_frame: int, frame: int) -> Handle:
    shape_to_world = Matrix.Translation(marker.place(own_frame).tolist())
    properties = _drag_properties("", frame, constraint=index)
    return Handle("diamond", "met" if marker.met else "missed", shape_to_world, "drag", properties)


def _footprint_handles(motion: Motion, frame: int, markers: tuple[Marker, ...]) -> Iterator[Handle]:
    moved = {marker.goal.plant for marker in markers if isinstance(marker.goal, PlantGoal) and marker.met}
    for plant, shape_to_world in shown_footprints(motion, frame):
        limb = motion.character.limbs[plant.limb]
        properties = _drag_properties(motion.skeleton[limb.foot].name, plant.middle, footplant=True)
        yield Handle("sole", "met" if plant in moved else limb.side, shape_to_world, "drag", properties)
