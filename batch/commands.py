"""`inspect` and `apply`. They work through the same stack that the sidebar shows."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from .. import registration
from ..core.edits.recipe import load_recipe
from ..core.errors import SculptError
from ..core.path.handles import handle_frames
from ..core.skeleton import Point
from ..scene import lifecycle, stored_stack
from ..scene.actions import playing
from ..scene.agreement import require_agreement
from ..scene.clip import read_clip
from ..scene.exporting import save_clip
from ..scene.importing import format_of, open_clip
from ..scene.session import HandEdited


def ensure_registered() -> None:
    """Inside Blender the add-on is enabled already. Under pip it is not."""
    if not registration.is_registered():
        registration.register()


def inspect_clip(path: Path, armature: str | None, clip_rate: float | None) -> dict[str, Any]:
    """What is found in the action that the file plays."""
    ensure_registered()
    rig, notes = open_clip(path, armature)
    stack = stored_stack.stack_of(rig)
    clip = read_clip(bpy.context, rig, playing(rig), clip_rate or (stack and stored_stack.stated_rate(stack)))
    motion, render = clip.motion, bpy.context.scene.render
    require_agreement(bpy.context, rig, motion)
    skeleton, anatomy = motion.skeleton, motion.anatomy
    path_of_root = motion.track([Point(anatomy.root)])[:, 0]
    contacts = [(contact, anatomy.limbs[contact.limb].sole[contact.part]) for contact in motion.contacts]
    return {
        "armature": rig.name,
        "action": playing(rig).action.name,
        "fps": render.fps / render.fps_base,
        "clip_rate": motion.fps,
        "frame_range": [motion.first_frame, motion.last_frame],
        "leg_length": anatomy.leg_length,
        "floor": anatomy.floor,
        "root": skeleton[anatomy.root].name,
        "contacts": [
            {
                "bone": skeleton[point.joint].name,
                "start": contact.start,
                "end": contact.end,
                "part": contact.part,
                "at": float(any(point.local)),
            }
            for contact, point in contacts
        ],
        "handles": [
            {"frame": frame, "position": path_of_root[motion.row(frame)].tolist()} for frame in handle_frames(motion)
        ],
        "flights": [flight._asdict() for flight in clip.flights],
        "warnings": notes + clip.notes,
    }


def apply_recipe(
    recipe_path: Path, source: Path, output: Path, armature: str | None, clip_rate: float | None
) -> dict[str, Any]:
    """The report for one input. If it has an error, nothing was written."""
    report: dict[str, Any] = {"input": str(source), "output": None, "error": None, "warnings": [], "edits": []}
    try:
        recipe = load_recipe(recipe_path)
        recipe = replace(recipe, clip_rate=clip_rate or recipe.clip_rate)
        output = output / source.name if output.is_dir() or not output.suffix else output
        format_of(output)
        if output.exists() and source.exists() and output.samefile(source):
            raise SculptError(f"{output} is the input, which is never overwritten. Give --out another path.")
        ensure_registered()
        rig, report["warnings"] = open_clip(source, armature)
        try:
            session = lifecycle.append_recipe(bpy.context, rig, recipe)
        except HandEdited:
            report["warnings"].append("The sculpted action has keys changed by hand, so a new stack starts from it.")
            lifecycle.keep_hand_edits(bpy.context, rig)
            session = lifecycle.append_recipe(bpy.context, rig, recipe)

        steps = session.stack.steps
        for number, step in enumerate(steps, 1):
            if step.error:
                raise SculptError(f"Edit {number}: {step.error}")
        report["warnings"] += session.clip.notes + session.edit_notes
        report["edits"] = [
            {"type": step.edit.key, "seconds": step.seconds, "facts": list(step.outcome.facts)}
            for step in steps[len(steps) - len(recipe.edits) :]
        ]
        save_clip(bpy.context, rig, output)
        report["output"] = str(output)
    except SculptError as error:
        report["error"] = str(error)
    return report
