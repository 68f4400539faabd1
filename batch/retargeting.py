"""`retarget` for one output: opens the character, puts each clip on it, and saves it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Action, Object

from ..core.edits.recipe import Recipe
from ..core.errors import SculptError
from ..core.io.files import require_not_input
from ..core.io.formats import format_of
from ..core.io.json_files import load_correction, load_json
from ..core.retarget.bone_match import parse_match
from ..core.retarget.retargeting import RetargetOptions
from ..registration import ensure_loaded
from ..scene.action.slots import Channelbag, fps_of, playing
from ..scene.character import stored_character
from ..scene.editing import apply_recipe, characters, retargeting
from ..scene.editing.exporting import require_room, save_clip
from ..scene.editing.library import is_sculpted
from ..scene.formats.external_clips import imported_actions
from ..scene.formats.importing import files_used, open_clip
from ..scene.retarget.record import record_on
from ..scene.rig.armature import pose_bones
from .job import Job, Onto, Report
from .other_clips import import_other_clips


def run_retarget_job(job: Job, onto: Onto) -> list[Report]:
    """Returns a report for each clip. If every clip fails, no file is written."""
    sources, reports, results = (job.source, *onto.more_clips), list[Report](), list[Channelbag]()
    try:
        recipe, notes = job.load_recipe()
        is_blend = format_of(output := job.output) == ".blend"
        require_room(format_of(output), len(sources), job.tolerance)
        inputs = [] if job.overwrite else [*sources, *onto.files(), *filter(None, [job.recipe]), *recipe.files()]
        require_not_input(output, inputs)
        match = load_json(onto.match, parse_match, job.code_page)[0] if onto.match else {}
        rig, choice = _open_character(job, onto, recipe)
        notes, old_fps = notes + choice + import_other_clips(job, recipe), fps_of(bpy.context.scene)
        own_actions = [] if is_blend else _set_aside_own_actions()
        inputs += files_used(onto.file) if inputs else []
        file = _clip_file(job, onto, recipe)
        edits, options = Recipe(edits=recipe.edits), RetargetOptions(onto.keep_footprints, match)
        for source in sources:
            outcomes = _retarget_and_edit(rig, file._replace(path=source), options, edits, sets_rate=not results)
            for name, outcome in outcomes:
                reports.append(_report(job, source, name, outcome, notes))
                if not isinstance(outcome, SculptError):
                    results.append(playing(rig))
        if not results:
            return reports
        save_notes = []
        if is_blend:
            save_notes = _leave_alone_in_blend(rig, old_fps)
        else:
            _leave_alone_in_export(rig, own_actions)
        results[0].assign_to(rig)
        bpy.context.scene.frame_start, bpy.context.scene.frame_end = results[0].frame_range()
        save_notes += save_clip(bpy.context, rig, output, inputs=inputs, tolerance=job.tolerance, others=results[1:])
    except SculptError as error:
        return [job.report(input=str(source), error=str(error)) for source in sources]
    return [
        report | {"warnings": report["warnings"] + save_notes} if report["output"] else report for report in reports
    ]


def _clip_file(job: Job, onto: Onto, recipe: Recipe) -> retargeting.ClipFile:
    return retargeting.ClipFile(
        path=job.source,
        action=onto.action,
        all_actions=job.all_actions,
        armature=job.armature,
        rate=job.clip_rate or recipe.clip_rate,
        up_axis=job.up_axis,
        code_page=job.code_page,
        correction=load_correction(job.character, job.code_page) if job.character else None,
    )


def _report(
    job: Job, source: Path, name: str | None, outcome: dict[str, Any] | SculptError, notes: list[str]
) -> Report:
    if isinstance(outcome, SculptError):
        error = str(outcome) if str(source) in str(outcome) else f"{source}: {outcome}"
        return job.report(input=str(source), action=name, error=error, warnings=notes)
    return job.report(**outcome | {"warnings": notes + outcome["warnings"]}, input=str(source), output=str(job.output))


def _open_character(job: Job, onto: Onto, recipe: Recipe) -> tuple[Object, list[str]]:
    """The rig, and notes on its choice."""
    correction = load_correction(onto.correction, job.code_page) if onto.correction else recipe.correction()
    ensure_loaded()
    rig, notes = open_clip(onto.file, onto.armature)
    try:
        retargeting.require_character(rig)
        if correction:
            stored_character.store_correction(bpy.context, rig, correction)
        characters.read_character(bpy.context, rig)
    except SculptError as error:
        raise SculptError(f"{onto.file}: {error}") from None
    bpy.context.view_layer.objects.active = rig
    return rig, [note.replace("--armature", "--onto-armature") for note in notes]


def _leave_alone_in_blend(rig: Object, old_fps: float) -> list[str]:
    """Stops the other armatures. Every action stays in the file. Returns a note if the others' speed has changed."""
    scene, others = bpy.context.scene, (item for item in bpy.context.scene.objects if item != rig)
    for animation in (item.animation_data for item in others if item.type == "ARMATURE" and item.animation_data):
        if animation.action:
            animation.action.use_fake_user = True
        animation.action, animation.use_nla = None, False
    problem = f"The scene now has {fps_of(scene):g} fps, so other actions, made at {old_fps:g}, play at another speed."
    has_others = any(
        not (is_sculpted(a) or record_on(a).format_version or a in imported_actions()) for a in bpy.data.actions
    )
    return [f"{problem} To keep its rate, retarget inside Blender."] * (has_others and fps_of(scene) != old_fps)


def _leave_alone_in_export(rig: Object, own_actions: list[Action]) -> None:
    """Removes the file's own actions and its other characters, which an exporter would write too."""
    scene = bpy.context.scene
    for animation in (item.animation_data for item in scene.objects if item.animation_data):
        for track in list(animation.nla_tracks):
            animation.nla_tracks.remove(track)
    armatures = {item for item in scene.objects if item.type == "ARMATURE" and item not in (rig, rig.parent)}
    others = [item for item in scene.objects if item in armatures or item.find_armature() in armatures]
    bpy.data.batch_remove([*own_actions, *others])


def _set_aside_own_actions() -> list[Action]:
    """Those that no constraint needs, renamed so that the clips can have their names."""
    bones = (bone for item in bpy.data.objects for bone in pose_bones(item))
    needed = {getattr(constraint, "action", None) for bone in bones for constraint in bone.constraints}
    actions = [action for action in bpy.data.actions if action not in needed | set(imported_actions())]
    for action in actions:
        action.name = f"Own {action.name}"
    return actions


def _retarget_and_edit(
    rig: Object, file: retargeting.ClipFile, options: RetargetOptions, edits: Recipe, *, sets_rate: bool
) -> Iterator[tuple[str | None, dict[str, Any] | SculptError]]:
    for name, outcome in retargeting.retarget_file(bpy.context, rig, file, options, sets_rate=sets_rate):
        if isinstance(outcome, SculptError) or not edits.edits:
            yield name, outcome
            continue
        try:
            edited = apply_recipe.apply_and_report(bpy.context, rig, edits)
        except SculptError as error:
            retargeting.discard_retargeted(rig)
            yield name, error
        else:
            slide = max(outcome["slide"], edited["slide"] or 0.0)
            notes = dict.fromkeys(outcome["warnings"] + edited["warnings"])
            yield name, edited | outcome | {"slide": slide, "warnings": list(notes)}
