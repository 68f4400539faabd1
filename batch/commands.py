"""`inspect` and `apply` on one file. They work through the same stack that the sidebar shows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from ..core.analysis.clip import NO_LEGS
from ..core.character.doubts import NOT_UPRIGHT
from ..core.errors import SculptError, join_names
from ..core.io.bvh.loading import load_bvh
from ..core.io.bvh.take import Take
from ..core.io.files import atomic_write, require_not_input
from ..core.io.formats import format_of
from ..core.io.json_files import load_correction
from ..registration import ensure_loaded
from ..scene.action.slots import Channelbag, edited_or_none, require_animation
from ..scene.character import stored_character
from ..scene.editing import apply_recipe, inspection, library
from ..scene.editing.exporting import save_clip
from ..scene.formats.importing import files_used, open_clip
from ..scene.formats.original_file import NotReplaceable, OriginalFile, is_same_node_format, read_node_file
from ..scene.render.chart import render_chart
from .job import Job, Report
from .other_clips import import_other_clips
from .retargeting import run_retarget_job


def inspect_clip(
    path: Path,
    armature: str | None,
    clip_rate: float | None,
    *,
    up_axis: str | None = None,
    code_page: str | None = None,
    picture: Path | None = None,
    character: Path | None = None,
) -> dict[str, Any]:
    """The `inspect` report for the file's rig and the action that it plays."""
    if picture and picture.suffix.lower() != ".png":
        raise SculptError(f"The picture is a .png file, which {picture} is not. Change --picture.")
    if path.is_dir():
        raise SculptError(f"{path} is a folder, and inspect takes one clip. Name a file in it.")
    correction = character and load_correction(character, code_page)
    ensure_loaded()
    rig, notes = open_clip(path, armature, up_axis=up_axis, code_page=code_page)
    try:
        if correction:
            stored_character.store_correction(bpy.context, rig, correction)
        if picture:
            require_animation(rig)  # raises if there is no action to draw
        found, clip = inspection.rig_report(bpy.context, rig, clip_rate)
    except SculptError as error:
        raise SculptError(f"{path}: {error}") from None
    if picture:
        with atomic_write(picture.absolute(), files_used(path)) as temporary:
            render_chart(clip.motion, f"{path.name}: {found['action']}", temporary)
    return found | {"warnings": notes + _with_up_axis_hint(path, found["warnings"])}


def run_job(job: Job) -> list[Report]:
    """Runs a job, and returns a report for each action. If every action fails, no file is written."""
    if job.onto:
        return run_retarget_job(job, job.onto)
    notes: list[str] = []
    try:
        recipe, notes = job.load_recipe()
        other_clips = recipe.files()
        recipe = replace(recipe, clip_rate=job.clip_rate or recipe.clip_rate, character=job.correction(recipe))
        format_of(output := job.output)
        require_not_input(output, [] if job.overwrite else [job.source, job.recipe, *other_clips])
        ensure_loaded()
        rig, guesses = open_clip(job.source, job.armature, up_axis=job.up_axis, code_page=job.code_page)
        notes += guesses
        if not recipe.edits and not edited_or_none(rig) and is_same_node_format(job.source, output):
            with atomic_write(output.absolute(), _inputs(job, [])) as temporary:
                read_node_file(job.source).save(temporary, output.absolute())
            return [job.report(output=str(output), warnings=[*notes, "It has no animation, and is saved as it is."])]
        require_animation(rig)
        layout, layout_notes = _layout(job, rig, output)
        notes += layout_notes + import_other_clips(job, recipe)
        if job.all_actions:
            outcomes = library.apply_to_actions(bpy.context, rig, recipe, library.playable_actions(rig).values())
        else:
            outcomes = library.apply_to_playing(bpy.context, rig, recipe)
        reports = [
            job.report(action=channelbag.action.name, error=_error_with_file(outcome, job, other_clips), warnings=notes)
            if isinstance(outcome, SculptError)
            else job.report(**outcome, output=str(output))
            for channelbag, outcome in outcomes
        ]
        if results := [channelbag for channelbag, outcome in outcomes if not isinstance(outcome, SculptError)]:
            save_notes = _save(job, rig, results, output, other_clips, layout)
            for report in (report for report in reports if not report["error"]):
                report["warnings"] = notes + _with_up_axis_hint(job.source, report["warnings"]) + save_notes
    except SculptError as error:
        return [job.report(error=str(error), warnings=notes)]
    return reports


def _layout(job: Job, rig: Object, output: Path) -> tuple[Take | OriginalFile | None, list[str]]:
    """The input, if the output is of its format and so can keep all but its motion, and a note if that fails."""
    if format_of(job.source) == format_of(output) == ".bvh":
        return load_bvh(job.source, job.up_axis, job.code_page)[0], []
    if not is_same_node_format(job.source, output):
        return None, []
    try:
        return OriginalFile(job.source, rig), []
    except NotReplaceable as reason:
        return None, [f"{job.source} is exported anew, since {reason}. Its nodes, axes and extensions may change."]


def _save(
    job: Job,
    rig: Object,
    results: list[Channelbag],
    output: Path,
    other_clips: list[Path],
    layout: Take | OriginalFile | None,
) -> list[str]:
    inputs = _inputs(job, other_clips)
    unplayed = [channelbag for channelbag in results if channelbag != edited_or_none(rig)]
    notes = [] if job.all_actions or layout or format_of(output) != ".fbx" else _omitted_actions_note(rig)
    notes += save_clip(bpy.context, rig, output, inputs=inputs, layout=layout, tolerance=job.tolerance, others=unplayed)
    return notes


def _inputs(job: Job, other_clips: list[Path]) -> list[Path]:
    """The files that must not be written over."""
    clips = [clip for clip in (job.source, *other_clips) if clip.exists()]
    return [] if job.overwrite else [job.recipe, *(file for clip in clips for file in files_used(clip))]


def _omitted_actions_note(rig: Object) -> list[str]:
    names = [name for name, channelbag in library.playable_actions(rig).items() if channelbag != edited_or_none(rig)]
    return [f"The FBX file leaves out the actions {join_names(names)}. Give --all-actions to have them."] * bool(names)


def _error_with_file(error: SculptError, job: Job, other_clips: Sequence[Path]) -> str:
    """The error's message with the file that it concerns. Errors about other clips already name theirs."""
    if isinstance(error, apply_recipe.EditFailed):
        return f"{error} The edit is in {f'the stack of {job.source}' if error.is_stored else job.recipe}."
    return str(error) if any(str(other) in str(error) for other in other_clips) else f"{job.source}: {error}"


def _with_up_axis_hint(path: Path, notes: list[str]) -> list[str]:
    """If a BVH file's rig does not stand on legs, its up axis may have been guessed wrongly."""
    remedy = " State which way is up in the file with --up-axis." * (format_of(path) == ".bvh")
    return [note + remedy * (note in (NO_LEGS, NOT_UPRIGHT)) for note in notes]
