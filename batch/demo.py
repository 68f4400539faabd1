"""`demo`: edits of the mannequin's walk and stunts of the lamp, each saved with a picture."""

from pathlib import Path

import bpy
import numpy as np
from bpy.types import Context
from mathutils import Matrix

from ..core.demo.examples import EXAMPLES, Example
from ..core.demo.lamp import STUNTS, Stunt
from ..core.edits.recipe import Recipe
from ..core.errors import SculptError
from ..core.io.files import atomic_write
from ..core.kinematics.skeleton import Point
from ..core.retarget.retargeting import RetargetOptions
from ..registration import ensure_loaded
from ..scene.clip.source import read_playing
from ..scene.demo.lamp import add_stunt
from ..scene.demo.mannequin import add_demo_character, add_demo_troll
from ..scene.demo.objects import add_block
from ..scene.editing.exporting import save_clip
from ..scene.editing.retargeting import retarget_armature
from ..scene.formats.importing import empty_file
from ..scene.render.strobe import StrobeRow, evaluated_meshes, render_rows
from ..scene.session import lifecycle

_STROBE_FRAMES = 14  # between the pictured poses of a walk
_RETARGET_FRAMES = 25  # likewise, for a body that is wider and takes shorter steps
_STUNT_FRAMES = 3  # between those of a stunt
_ROW_HEIGHT = 1.8  # metres that a stunt is scaled to fill
_STANCE_SPACING = 0.12  # metres a frame; spreads out poses that would overlap


def run_demo(name: str, output: Path) -> tuple[Path, Path]:
    """Saves the .blend and, beside it, a picture."""
    if output.suffix.lower() != ".blend":
        raise SculptError(f"The demo is saved as a .blend file, which {output} is not. Change --out.")
    ensure_loaded()
    empty_file()
    bpy.context.scene.render.fps = 30
    if name in STUNTS:
        rows = _stunt_rows(bpy.context, STUNTS[name], output)
    elif name == "retarget":
        rows = _retarget_rows(bpy.context, output)
    else:
        rows = _example_rows(bpy.context, EXAMPLES[name], output)
    picture = output.with_suffix(".png")
    with atomic_write(picture.absolute()) as temporary:
        render_rows(rows, temporary)
    return output, picture


def _example_rows(context: Context, example: Example, output: Path) -> list[StrobeRow]:
    rig = add_demo_character(context)
    frames = range(1 + (example.frame - 1) % _STROBE_FRAMES, context.scene.frame_end + 1, _STROBE_FRAMES)
    before = evaluated_meshes(context, rig.children[0], frames)
    blocks = [add_block(context, *block) for block in example.blocks]
    stack = lifecycle.append_recipe(context, rig, Recipe.from_data({"edits": example.edits})).stack
    context.scene.frame_set(example.frame)
    save_clip(context, rig, output)

    point, picked = [stack.source.skeleton.point(stack.source.skeleton.bone(example.bone))], frames.index(example.frame)
    after, props = (
        evaluated_meshes(context, rig.children[0], frames),
        [evaluated_meshes(context, block, [1])[0] for block in blocks],
    )
    return [
        StrobeRow("Before", before, picked, stack.source.track(point)[:, 0], []),
        StrobeRow(f"After: {example.title}", after, picked, stack.result.track(point)[:, 0], props),
    ]


def _retarget_rows(context: Context, output: Path) -> list[StrobeRow]:
    """The trail is the right hand's."""
    walker, troll, rows = add_demo_character(context), add_demo_troll(context), []
    retarget_armature(context, troll, walker, RetargetOptions())
    save_clip(context, troll, output)
    for title, rig in (("The clip", walker), ("Retargeted", troll)):
        motion = read_playing(context, rig, None).motion
        poses = evaluated_meshes(context, rig.children[0], motion.frames[::_RETARGET_FRAMES].tolist())
        trail = motion.track([Point(motion.character.roles["right hand"])])[:, 0] * (0, 1, 1)
        rows.append(StrobeRow(title, poses, len(poses) // 2, trail, []))
    return rows


def _stunt_rows(context: Context, stunt: Stunt, output: Path) -> list[StrobeRow]:
    """Poses that would overlap during a stance are drawn side by side. The trail is the centre of mass."""
    rig, props, session = add_stunt(context, stunt, solved=True)
    if session.edit_notes:
        raise SculptError(session.edit_notes[0])
    save_clip(context, rig, output)

    centres = session.stack.steps[0].outcome.overlay.plausibility[0].centres
    frames, shifts = 1 + np.arange(len(centres)), np.zeros(centres.shape)
    if fixed := [stance for stance in stunt.edit.get("stances", ()) if "curve" not in stance]:
        shifts[:, 1] = _STANCE_SPACING * (np.clip(frames, fixed[0]["end"], fixed[-1]["start"]) - frames)
    zoom = _ROW_HEIGHT / max(centres[:, 2].max() + 0.3, 1.1)
    poses = evaluated_meshes(context, rig.children[0] if rig.children else rig, frames[::_STUNT_FRAMES].tolist())
    for pose, shift in zip(poses, shifts[::_STUNT_FRAMES], strict=True):
        pose.transform(Matrix.Scale(zoom, 4) @ Matrix.Translation(shift))
    frozen_props = [evaluated_meshes(context, prop, [1])[0] for prop in props]
    for prop in frozen_props:
        prop.transform(Matrix.Scale(zoom, 4))
    highest = round(int(np.argmax(centres[:, 2] * (frames > len(frames) / 3))) / _STUNT_FRAMES)
    return [StrobeRow(stunt.title.capitalize(), poses, highest, zoom * (centres + shifts), frozen_props)]
