"""`inspect` and `apply`. They work through the same stack that the sidebar shows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from .. import registration
from ..core.analysis.clip import NO_LEGS
from ..core.bvh.loading import load_bvh
from ..core.edits.recipe import load_recipe_with_notes
from ..core.errors import SculptError
from ..core.kinds import ClipName
from ..core.path.handles import handle_frames
from ..core.skeleton import Point
from ..core.storage import require_not_input
from ..scene import lifecycle, stored_stack, waking
from ..scene.actions import playing
from ..scene.clip import read_playing
from ..scene.exporting import save_clip
from ..scene.importing import files_used, format_of, open_clip
from ..scene.session import HandEdited


def ensure_registered() -> None:
    """Inside Blender the add-on is enabled already. Under pip it is not."""
    if not registration.is_registered():
        registration.register()
    waking.wake()


def inspect_clip(
    path: Path,
    armature: str | None,
    clip_rate: float | None,
    *,
    up_axis: str | None = None,
    code_page: str | None = None,
) -> dict[str, Any]:
    """What is found in the action that the file plays."""
    ensure_registered()
    rig, notes = open_clip(path, armature, up_axis=up_axis, code_page=code_page)
    stack = stored_stack.stack_of(rig)
    with _naming(path):
        clip = read_playing(bpy.context, rig, clip_rate or (stack and stored_stack.stated_rate(stack)))
    motion, render = clip.motion, bpy.context.scene.render
    skeleton, anatomy = motion.skeleton, motion.anatomy
    path_of_root = motion.track([Point(anatomy.root)])[:, 0]
    contacts = [(contact, anatomy.limbs[contact.limb].sole[contact.part]) for contact in motion.contacts]
    return {
        "armature": rig.name,
        "action": playing(rig).action.name,
        "fps": render.fps / render.fps_base,
        "clip_rate": motion.fps,
        "frame_range": [motion.first_frame, motion.last_frame],
        "loop": motion.period is not None,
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
        "warnings": notes + _about(path, clip.notes),
    }


def apply_recipe(
    recipe_path: Path,
    source: Path,
    output: Path,
    armature: str | None,
    clip_rate: float | None,
    *,
    up_axis: str | None = None,
    code_page: str | None = None,
    overwrite: bool = False,
    tolerance: float = 0.0,
) -> dict[str, Any]:
    """The report for one input. If it has an error, nothing was written."""
    report: dict[str, Any] = {"input": str(source), "output": None, "error": None, "warnings": [], "edits": []}
    try:
        recipe, report["warnings"] = load_recipe_with_notes(recipe_path, code_page)
        recipe = replace(recipe, clip_rate=clip_rate or recipe.clip_rate)
        output = output / source.name if output.is_dir() or not output.suffix else output
        format_of(output)
        others = sorted(
            {Path(name.name) for name in recipe.references() if isinstance(name, ClipName) and name.where == "file"}
        )
        inputs = [] if overwrite else [source, recipe_path, *others]
        require_not_input(output, inputs)
        ensure_registered()
        rig, notes = open_clip(source, armature, up_axis=up_axis, code_page=code_page)
        report["warnings"] += notes
        with _naming(source, others):
            try:
                session = lifecycle.append_recipe(bpy.context, rig, recipe)
            except HandEdited:
                report["warnings"].append(
                    "The sculpted action has keys changed by hand, so a new stack starts from it."
                )
                lifecycle.keep_hand_edits(bpy.context, rig)
                session = lifecycle.append_recipe(bpy.context, rig, recipe)

        steps = session.stack.steps
        stored = len(steps) - len(recipe.edits)
        for number, step in enumerate(steps, 1):
            if step.error and number <= stored:
                raise SculptError(f"Edit {number}: {step.error} The edit is in the stack of {source}.")
            if step.error:
                raise SculptError(f"Edit {number - stored}: {step.error} The edit is in {recipe_path}.")
        report["warnings"] += _guesses_about(others) + _about(source, session.clip.notes) + session.edit_notes
        report["edits"] = [
            {"type": step.edit.key, "seconds": step.seconds, "facts": list(step.outcome.facts)}
            for step in steps[stored:]
        ]
        if not overwrite:
            inputs += [file for clip in [source, *others] if clip.exists() for file in files_used(clip)]
        like = load_bvh(source, up_axis, code_page)[0] if format_of(source) == format_of(output) == ".bvh" else None
        report["warnings"] += save_clip(bpy.context, rig, output, inputs=inputs, like=like, tolerance=tolerance)
        report["output"] = str(output)
    except SculptError as error:
        report["error"] = str(error)
    return report


@contextmanager
def _naming(path: Path, others: Sequence[Path] = ()) -> Iterator[None]:
    """Errors about an action do not know its file. Those about other clips do."""
    try:
        yield
    except SculptError as error:
        if any(str(other) in str(error) for other in others):
            raise
        raise SculptError(f"{path}: {error}") from None


def _about(path: Path, notes: list[str]) -> list[str]:
    """A clip's notes, with the remedy that its kind of file has."""
    remedy = " State which way is up in the file with --up-axis." * (format_of(path) == ".bvh")
    return [note + remedy * (note == NO_LEGS) for note in notes]


def _guesses_about(others: list[Path]) -> list[str]:
    """The options are for the input, so another clip has to be converted to overrule a guess."""
    return [
        f"{note} That option is for an input, so first convert this clip to .blend with an empty recipe."
        for path in others
        if format_of(path) == ".bvh" and path.exists()
        for note in load_bvh(path)[1]
    ]
