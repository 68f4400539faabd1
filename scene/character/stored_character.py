"""The character and its correction, as they are saved on the armature's object."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.character.capsules import resized
from ...core.character.correction import Correction
from ...core.character.find import find_character
from ...core.character.stored_form import character_data, character_from
from ...core.errors import SculptError
from ...core.kinematics.skeleton import OBJECT, Skeleton
from ...core.model.character import Character
from ..action.reading import digest
from ..action.slots import playing_or_none
from ..rig.armature import read_skeleton, require_posable
from .sampling import read_evidence
from .skin import meshes_of

_LAYOUT = 1  # of what was found. A file with another has its character found again; its correction still holds
_PROPERTIES = {
    "motion_sculpt_character": "The character that was found, and a digest of the evidence for it, as JSON",
    "motion_sculpt_correction": "The user's corrections to the character, as JSON",
}


def register() -> None:
    for name, tooltip in _PROPERTIES.items():
        text = bpy.props.StringProperty(description=tooltip, options={"HIDDEN"}, override={"LIBRARY_OVERRIDABLE"})
        setattr(Object, name, text)


def unregister() -> None:
    for name in _PROPERTIES:
        delattr(Object, name)


def character_of(context: Context, rig: Object, skeleton: Skeleton) -> Character:
    """The stored character, which is first found if there is none or the rig has changed. `skeleton` is the rig's."""
    if len(skeleton) == 1:
        return Character(root=OBJECT, leg_length=1.0)
    _follow_renames(rig, skeleton)
    try:
        return _found_with(context, rig, skeleton, correction_of(rig))
    except SculptError as error:
        remedy = "Press Reset in the Character panel, or give another correction."
        raise SculptError(f'The correction of "{rig.name}" no longer fits it. {error} {remedy}') from None


def stored_character(rig: Object) -> tuple[Character, list[str]] | None:
    """For drawing: the character as it was last found, and its joints' names. Nothing is read or checked."""
    stored = _stored(rig)
    return (_decode(cast(Any, rig).motion_sculpt_character, _correction_text(rig)), stored["bones"]) if stored else None


def correction_of(rig: Object) -> Correction:
    return Correction.from_data(json.loads(_correction_text(rig)))


def store_correction(context: Context, rig: Object, correction: Correction) -> Character:
    """Replace the rig's correction. If it does not fit the rig, this raises and changes nothing."""
    require_posable(rig)
    skeleton = read_skeleton(rig)
    if len(skeleton) == 1:
        raise SculptError(f'"{rig.name}" has no bones, so it has no character to correct. Choose an armature.')
    before, old_sizes = save_state(rig), correction_of(rig).capsules
    try:
        character = _found_with(context, rig, skeleton, correction)
        # A size whose capsule has since gone is kept and ignored. A new one must name a capsule.
        resized(character, {name: size for name, size in correction.capsules.items() if name not in old_sizes})
    except SculptError:
        restore_state(rig, before)
        raise
    _write_correction(rig, correction)
    return character


def share_character(context: Context, rig: Object, imported: Object) -> None:
    """Give the rig's character to an imported clip's armature that has the same bones, so that their bodies match.

    That armature has no mesh and no correction, so its own character could have other feet or another hierarchy.
    """
    skeleton, other = read_skeleton(rig), read_skeleton(imported)
    if len(skeleton) == 1 or _parent_names(skeleton) != _parent_names(other):
        return
    character, correction = character_of(context, rig, skeleton), correction_of(rig)
    if (_structure_digest(skeleton), skeleton.bones) != (_structure_digest(other), other.bones):
        # Its lengths and axes are its own, so only the correction and the hierarchy carry over.
        detached = {skeleton[joint].name: skeleton[carrier].name for joint, carrier in character.detached}
        with suppress(SculptError):
            store_correction(context, imported, replace(correction, parents=detached, capsules={}))
        return
    restore_state(imported, save_state(rig))
    keep_as_found(imported)


def keep_as_found(rig: Any) -> None:
    """Let the stored character stand, although the meshes and actions that it was found from are not here."""
    if stored := _stored(rig):
        digest_now = _evidence_digest(rig, read_skeleton(rig), correction_of(rig), settled=True)
        rig.motion_sculpt_character = json.dumps(stored | {"digest": digest_now, "settled": True})


def forget_character(rig: Object) -> None:
    """Make the next read find the character again. The correction stays."""
    cast(Any, rig).motion_sculpt_character = ""


def forget_correction(rig: Object) -> None:
    _write_correction(rig, Correction())


def save_state(rig: Object) -> dict[str, str]:
    return {name: getattr(rig, name) for name in _PROPERTIES}


def restore_state(rig: Object, state: dict[str, str]) -> None:
    for name in (name for name, text in state.items() if getattr(rig, name) != text):
        setattr(rig, name, state[name])


def _found_with(context: Context, rig: Object, skeleton: Skeleton, correction: Correction) -> Character:
    stored, structure = _stored(rig), _structure_digest(skeleton)
    if not stored or stored["digest"] != _evidence_digest(rig, skeleton, correction, settled=stored["settled"]):
        evidence = read_evidence(context, rig, skeleton)
        character = find_character(evidence, correction)
        settled = bool(character.legs and len(evidence.poses) and not character.doubts)
        stored = {
            "layout": _LAYOUT,
            "structure": structure,
            "digest": _evidence_digest(rig, skeleton, correction, settled=settled),
            "settled": settled,
            "bones": _bone_names(skeleton),
            "character": character_data(character, skeleton),
        }
        cast(Any, rig).motion_sculpt_character = json.dumps(stored)
    return _decode(cast(Any, rig).motion_sculpt_character, json.dumps(correction.to_data()))


def _evidence_digest(rig: Object, skeleton: Skeleton, correction: Correction, *, settled: bool) -> str:
    """Changes when the character has to be found again.

    A `settled` character has legs, was seen moving and is in no doubt. Only its bones, its meshes and its correction
    can change it. Any other waits for more evidence: new names, new actions, or the rig being stood up.
    """
    indices = {name: str(index) for index, name in enumerate(_bone_names(skeleton))}
    corrected = replace(correction, capsules={}).with_bones_renamed(indices).to_data()
    meshes: list[Any] = meshes_of(rig)
    sizes = sorted((len(mesh.data.vertices), len(mesh.vertex_groups)) for mesh in meshes)
    deforms = [bone.use_deform for bone in rig.data.bones]
    facts = [_structure_digest(skeleton), corrected, sizes, deforms, rig.matrix_world.is_negative]
    if not settled:
        actions = [action.name for action in bpy.data.actions if not cast(Any, action).motion_sculpt.format_version]
        up = np.array(rig.matrix_world.to_quaternion().to_matrix())[2].round(1) + 0.0
        facts += [list(indices), sorted(actions), playing_or_none(rig) is None, up.tolist()]
    return digest(json.dumps(facts, sort_keys=True), [])


def _structure_digest(skeleton: Skeleton) -> str:
    """Of the hierarchy and the rest pose, rounded so that it is the same on every machine. Names play no part."""
    parents = [joint.parent for joint in skeleton.joints]
    return digest(repr(parents), [np.round(skeleton.rest_to_armature, 3) + 0.0])


def _follow_renames(rig: Object, skeleton: Skeleton) -> None:
    stored, names = _stored(rig), _bone_names(skeleton)
    if stored and stored["bones"] != names and stored["structure"] == _structure_digest(skeleton):
        _write_correction(rig, correction_of(rig).with_bones_renamed(dict(zip(stored["bones"], names, strict=True))))
        character = character_from(stored["character"], {name: index for index, name in enumerate(stored["bones"])})
        renamed = stored | {"bones": names, "character": character_data(character, skeleton)}
        cast(Any, rig).motion_sculpt_character = json.dumps(renamed)


def _bone_names(skeleton: Skeleton) -> list[str]:
    return ["", *(joint.name for joint in skeleton.joints[1:])]


def _parent_names(skeleton: Skeleton) -> dict[str, str]:
    names = _bone_names(skeleton)
    return {joint.name: names[joint.parent] for joint in skeleton.joints[1:]}


def _correction_text(rig: Object) -> str:
    return str(cast(Any, rig).motion_sculpt_correction or "{}")


def _write_correction(rig: Object, correction: Correction) -> None:
    text = "" if correction == Correction() else json.dumps(correction.to_data())
    restore_state(rig, {"motion_sculpt_correction": text})


def _stored(rig: Object) -> dict[str, Any] | None:
    return _parse(cast(Any, rig).motion_sculpt_character)


@lru_cache(maxsize=8)
def _parse(text: str) -> dict[str, Any] | None:
    stored: dict[str, Any] = json.loads(text or "{}")
    return stored if stored.get("layout") == _LAYOUT else None


@lru_cache(maxsize=8)
def _decode(text: str, correction_text: str) -> Character:
    stored = json.loads(text)
    character = character_from(stored["character"], {name: index for index, name in enumerate(stored["bones"])})
    names, sizes = [c.name for c in character.capsules], Correction.from_data(json.loads(correction_text)).capsules
    return resized(character, {name: size for name, size in sizes.items() if name in names})
