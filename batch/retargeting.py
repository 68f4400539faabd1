"""`retarget` for one output: opens the character, puts each clip on it, and saves it."""

from collections.abc import Iterator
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
from ..scene.action.slots import Channelbag, playing
from ..scene.character import stored_character
from ..scene.editing import apply_recipe, characters, retargeting
from ..scene.editing.exporting import save_clip
from ..scene.formats.importing import files_used, open_clip
from ..scene.rig.armature import pose_bones
from .job import Job, Onto, Report


def run_retarget_job(job: Job, onto: Onto) -> list[Report]:
    """Returns a report for each clip. If every clip fails, no file is written."""
    sources, reports, results = (job.source, *onto.more_clips), list[Report](), list[Channelbag]()
    try:
        recipe, notes = job.load_recipe()
        format_of(output := job.output)
        inputs = [] if job.overwrite else [*sources, *onto.files(), *filter(None, [job.recipe]), *recipe.files()]
        require_not_input(output, inputs)
        match = load_json(onto.match, parse_match, job.code_page)[0] if onto.match else {}
        rig, own_actions, choice = _open_character(job, onto, recipe)
        notes += choice
        inputs += files_used(onto.file) if inputs else []
        file = retargeting.ClipFile(
            job.source,
            onto.action,
            job.all_actions,
            job.armature,
            job.clip_rate or recipe.clip_rate,
            job.up_axis,
            job.code_page,
            load_correction(job.character, job.code_page) if job.character else None,
        )
        edits, options = Recipe(edits=recipe.edits), RetargetOptions(onto.keep_footprints, match)
        for source in sources:
            for name, outcome in _retarget_and_edit(
                rig, file._replace(path=source), options, edits, sets_rate=not results
            ):
                if isinstance(outcome, SculptError):
                    error = str(outcome) if str(source) in str(outcome) else f"{source}: {outcome}"
                    reports.append(job.report(input=str(source), action=name, error=error, warnings=notes))
                else:
                    reports.append(
                        job.report(
                            **outcome | {"warnings": notes + outcome["warnings"]}, input=str(source), output=str(output)
                        )
                    )
                    results.append(playing(rig))
        if results:
            bpy.data.batch_remove([*own_actions, *([] if format_of(output) == ".blend" else _other_characters(rig))])
            results[0].assign_to(rig)
            bpy.context.scene.frame_start, bpy.context.scene.frame_end = results[0].frame_range()
            save_notes = save_clip(bpy.context, rig, output, inputs=inputs, tolerance=job.tolerance, others=results[1:])
            reports = [
                report | {"warnings": report["warnings"] + save_notes * bool(report["output"])} for report in reports
            ]
    except SculptError as error:
        return [job.report(input=str(source), error=str(error)) for source in sources]
    return reports


def _open_character(job: Job, onto: Onto, recipe: Recipe) -> tuple[Object, list[Action], list[str]]:
    """The rig, its file's actions, and notes. The actions are to be left out, since the output has another rate."""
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
    constraints = (
        constraint for item in bpy.data.objects for bone in pose_bones(item) for constraint in bone.constraints
    )
    actions = list(set(bpy.data.actions) - {getattr(constraint, "action", None) for constraint in constraints})
    for action in actions:
        action.name = f"Own {action.name}"  # which frees the name for a clip
    for animation in (item.animation_data for item in bpy.data.objects if item.animation_data):
        for track in list(animation.nla_tracks):
            animation.nla_tracks.remove(track)
    return rig, actions, [note.replace("--armature", "--onto-armature") for note in notes]


def _other_characters(rig: Object) -> list[Object]:
    """Other armatures with their meshes. An exporter would animate them too, or write only one of the rig's actions."""
    others = {item for item in bpy.context.scene.objects if item.type == "ARMATURE" and item not in (rig, rig.parent)}
    return [item for item in bpy.context.scene.objects if item in others or item.find_armature() in others]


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
            slide, notes = (
                max(outcome["slide"], edited["slide"] or 0.0),
                dict.fromkeys(outcome["warnings"] + edited["warnings"]),
            )
            yield name, edited | outcome | {"slide": slide, "warnings": list(notes)}
