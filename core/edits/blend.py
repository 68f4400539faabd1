"""The Blend edit: multitarget motion interpolation (Bruderlin and Williams, section 3.1)."""

import numpy as np

from ..math.arrays import Floats, ease_between, edge_means
from ..model.motion import Motion
from ..model.retiming import resample_motion
from ..model.root_trajectory import root_trajectory
from ..retarget.retargeting import retarget_clip
from ..schema.kinds import BoneName, ClipName, Flag, Frame, Gains, Number, OtherClip
from ..schema.parameters import Declared, Items, parameter
from ..signal.blend import RelativeMotion, from_relative, multitarget_interpolation, to_relative
from ..signal.laplacian_pyramid import apply_gains, band_count
from ..signal.timewarp import Alignment, align
from .apply_warp import warp_rows, with_warp_overlay
from .edit import Outcome, Workspace
from .fade_and_plant import plant_at_targets
from .fix_intersections import ShapingEdit

_WEIGHT = Number(-1, 2)
_MIN_DURATION = 0.2  # frames; a floor on each retimed interval, or extrapolated timing could run backwards


class BoneWeight(Declared, key="bone_weight", label="Bone Weight"):
    """Scales a clip's weight for a bone and all that hangs from it."""

    bone: str = parameter(BoneName(), "Bone", "The first bone of the part")
    weight: float = parameter(_WEIGHT, "Weight", "Multiplies the clip's weight for this part", 1.0)


class WeightKey(Declared, key="weight_key", label="Weight Key"):
    """Scales a clip's weight at one frame. It eases from key to key, and holds beyond them."""

    frame: int = parameter(Frame(), "Frame", "A frame of the clip before this edit")
    weight: float = parameter(_WEIGHT, "Weight", "Multiplies the clip's weight at this frame", 1.0)


class Ingredient(Declared, key="ingredient", label="Clip"):
    """A further clip in the blend, with weights of its own."""

    other: ClipName | None = parameter(OtherClip(), "Clip", "The clip that is blended in", None)
    weight: float = parameter(_WEIGHT, "Weight", "Its share of the pose. This clip has what the others leave", 0.5)
    timing: float | None = parameter(
        Number(0, 1), "Separate Timing", "Its share of the timing, if not the weight", None
    )
    align: bool = parameter(Flag(), "Match Steps", "Line the clips up in time first. If off, they start together", True)
    weight_keys: tuple[WeightKey, ...] = parameter(
        Items("weight key", (WeightKey,)), "Over Time", "Its weight over time", (), folded=True
    )
    bone_weights: tuple[BoneWeight, ...] = parameter(
        Items("bone weight", (BoneWeight,)), "By Bone", "Its weight by body part", (), folded=True
    )
    band_weights: tuple[float, ...] = parameter(
        Gains(), "By Band", "Multiplies its weight in each band", (), folded=True
    )
    posture: float = parameter(_WEIGHT, "Posture", "Multiplies its weight in what is slower than any band", 1.0)

    def alignment(self, motion: Motion, workspace: Workspace) -> Alignment:
        other = workspace.clip(self.other)
        if self.align:
            return align(motion, other)
        other = retarget_clip(other, motion)
        return Alignment(other, np.minimum(np.arange(float(len(motion))), len(other) - 1))

    def frame_weights(self, motion: Motion) -> Floats:
        """(frames,): the factor from `weight_keys`."""
        keys = sorted({key.frame: key.weight for key in self.weight_keys}.items()) or [(0, 1.0)]
        frames, weights = np.array(keys).T
        return ease_between(motion.frames, np.stack([frames, frames], axis=1), weights)

    def weighted(self, motion: Motion, difference: RelativeMotion, joints: list[int]) -> RelativeMotion:
        """This clip's `difference` from `motion`, scaled by the bone and band weights, and zero outside `joints`."""
        skeleton, character = motion.skeleton, motion.character
        named = {skeleton.bone(item.bone): item.weight for item in self.bone_weights}
        by_joint = np.zeros(len(skeleton))
        for joint in joints:
            by_joint[joint] = next((named[above] for above in skeleton.lineage(joint)[::-1] if above in named), 1.0)
        by_limb = by_joint[[limb.upper for limb in character.limbs]]
        weights = RelativeMotion(by_joint, by_joint, by_joint, by_joint[[character.root]], *[by_limb] * 4)
        bands = [*self.band_weights, *[1.0] * band_count(len(difference))]

        def by_band(values: Floats) -> Floats:
            if self.posture == 1:
                return apply_gains(values, bands)
            return self.posture * values + apply_gains(values, [band - self.posture + 1 for band in bands]) - values

        banded = difference.map(by_band).with_feet(difference.map(lambda values: self.posture * values))
        return banded.map(lambda values, weight: values * weight.reshape(-1, *[1] * (values.ndim - 2)), weights)


class Blend(Ingredient, ShapingEdit, key="blend", label="Blend"):
    """Mix in other clips, lined up in time and heading."""

    more: tuple[Ingredient, ...] = parameter(
        Items("clip", (Ingredient,)), "More Clips", "Further clips to mix in", (), folded=True
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        ingredients, envelope = (self, *self.more), self.envelope(motion)
        alignments = [ingredient.alignment(motion, workspace) for ingredient in ingredients]
        joints, durations = self.joints(motion), np.ones(len(motion) - 1)
        for ingredient, alignment in zip(ingredients, alignments, strict=True):
            # Blending only an arm should not change the pace of the walk.
            sets_pace = motion.character.root in joints
            timing = ingredient.weight * sets_pace if ingredient.timing is None else ingredient.timing
            timing_weights = timing * ingredient.align * envelope * ingredient.frame_weights(motion)
            durations += edge_means(timing_weights) * (np.diff(alignment.rows) - 1)
        rows, input_rows = warp_rows(np.maximum(durations, _MIN_DURATION)), np.arange(len(motion))

        upright = root_trajectory(motion).upright
        base, changes = to_relative(resample_motion(motion, rows), upright), []
        for ingredient, (other, other_rows, _) in zip(ingredients, alignments, strict=True):
            difference = to_relative(resample_motion(other, np.interp(rows, input_rows, other_rows)), upright) - base
            weights = np.interp(rows, input_rows, ingredient.weight * envelope * ingredient.frame_weights(motion))
            changes.append(ingredient.weighted(motion, difference, joints).scaled(weights))
        blended = multitarget_interpolation(base, *changes)
        outcome = plant_at_targets(self, *from_relative(blended, motion, rows, upright), draft=workspace.draft)
        return with_warp_overlay(outcome, motion, rows)
