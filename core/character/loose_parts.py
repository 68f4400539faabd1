"""Finds the bones that hang loose: tails, ears, hair and cloth."""

import re

from ..kinematics.skeleton import Skeleton
from ..model.character import Character
from .bone_names import read_names

_RIGID_WORDS = re.compile("armou?r|weapon|sword|shield|prop|slot|socket|horn|belt")
_MIN_CREST_LENGTH = 0.35  # leg lengths


def loose_joints(skeleton: Skeleton, character: Character) -> list[int]:
    """The tails, what is named as loose, and unnamed chains on the trunk or the head that are long enough to swing.

    A jaw, a twist bone or a prop's slot has no role either, but must not wobble.
    """
    names, tails = read_names(skeleton), {joint for tail in character.tails for joint in tail}
    trunk = {character.root, *character.spine, *character.neck, *filter(None, [character.head])}
    limbs = [joint for limb in character.limbs for joint in limb.joints]
    body = {*skeleton.with_ancestors([*trunk, *limbs]), *character.helpers, *(copy.joint for copy in character.copies)}
    loose: set[int] = set()
    for joint in (joint for joint in range(len(skeleton)) if joint not in body):
        name, parent = names[joint], skeleton[joint].parent
        is_named = name.part in ("ornament", "tail") and not _RIGID_WORDS.search(name.stem)
        is_unknown = not (name.part or name.is_twist or name.is_helper)
        is_chain = parent in trunk and any(skeleton.children[child] for child in skeleton.children[joint])
        # A rig with no ear bones may skin long ears or a crest to the head's end bone.
        is_crest = parent == character.head and name.is_end and character.is_skinned
        is_crest = is_crest and skeleton[joint].length > _MIN_CREST_LENGTH * character.leg_length
        if joint in tails or is_named or is_crest or (is_unknown and (is_chain or parent in loose)):
            loose.add(joint)
    return sorted(loose)
