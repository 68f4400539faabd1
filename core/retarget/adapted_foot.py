"""Where a foot of another size belongs, so that it stands still when the source's does, with its sole on the ground.

The source's foot is the reference, so that the new one keeps its roll and its pivots, and adds no slip.
Each unknown is a smooth offset from the first guess, whose changes are prescribed while the source's foot is still.
Lengths are in the target's leg lengths. A hand that bears weight counts as a foot with no toe.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import TINY, UP, Floats, cross, distance_to_spans, dot, norm, runs, smoothstep, unit
from ..math.filters import gaussian_smooth
from ..model.foot_points import foot_points
from ..model.foot_target import FootTarget
from ..model.motion import Motion
from .outline import Outline
from .undersides import MIN_STAIR_HEIGHT, FootShape, Underside


@dataclass(frozen=True)
class AdaptedFootTuning:
    """Weights are of squared errors, against 1 for an offset's distance from what it would rather be."""

    still_speed: tuple[float, float] = (0.27, 0.6)  # per second; over these a point ceases to count as still
    contact_speed: float = 0.1  # that a point in contact is taken to have at most, since a treadmill may carry it
    noise_seconds: float = 0.01
    still_weight: float = 1e4  # of an offset's velocity
    slip_removed: float = 0.25  # of the source's own slips, so that a foot of another shape never slips further
    smooth_seconds: float = 0.035  # an offset's time constant in the air
    ground_weight: float = 30.0  # of a planted sole's height, and of a nearly flat one's tilt
    bound_weight: float = 1e6  # of a sole's depth under the ground
    max_sink: float = 0.005
    max_reweightings: int = 20
    flat_tilt: tuple[float, float] = (np.radians(8), np.radians(20))  # over these a planted foot ceases to be laid flat
    free_height: float = 0.15  # above which a foot that is held still keeps to the leg, and not to the ground
    max_floor_error: float = 0.15  # by which a captured foot may sink into the floor, or a hand miss it
    min_clearance: float = 0.02  # that a swinging foot keeps, where the source's does
    hold_seconds: float = 0.15  # over which a hand or a toe lets go of the ground


TUNING = AdaptedFootTuning()


class AdaptedFoot:
    """One of the target's feet. `heights` (frames,) are those that its `Underside` is to have."""

    def __init__(self, source: Motion, index: int, shape: FootShape, scale: float, floors: tuple[float, float]) -> None:
        """`index` is the source's limb, `scale` the target's leg length, and `floors` the two floors' heights."""
        self.shape, self._fps, source_shape = shape, source.fps, FootShape(source, index, Outline())
        self._source = old = source_shape.underside(source, scale)
        self._source_bends_toes = source_shape.toe_joint is not None
        heights, spans, rows = old.heights - floors[0], runs(old.planted), np.arange(len(source))
        ground, levels = np.zeros(len(rows)), np.full(len(rows), floors[1])
        if spans:
            plants = old.plant_heights() - floors[0]
            ground = np.interp(rows, rows[old.planted], heights[old.planted])
            least_rise = MIN_STAIR_HEIGHT if shape.limb.is_leg else TUNING.max_floor_error
            is_stair = (plants > least_rise) | (plants < -TUNING.max_floor_error)
            levels += np.interp(rows, np.ravel(spans), np.repeat(plants * is_stair, 2))
        lifts = heights - ground
        # A foot that dips below its plants passes over lower ground, as between two rungs.
        self._ground = np.maximum(np.minimum(levels, floors[1]), levels + np.minimum(lifts, 0))
        self.heights: Floats = np.maximum(levels + lifts, self._ground)
        away = distance_to_spans(np.array(spans, int).reshape(-1, 2), rows) / (TUNING.hold_seconds * source.fps)
        self.near_plant: Floats = 1 - smoothstep(away)

        steps = np.diff(np.stack([old.ankle, old.toe], axis=1), axis=0) * source.fps * scale / source.leg_length
        velocities = gaussian_smooth(steps, TUNING.noise_seconds * source.fps, "hold")
        most = np.where(old.down[1:] & old.down[:-1], TUNING.contact_speed, np.inf)
        self._speeds = np.hypot(np.minimum(norm(velocities[..., :2]), most), velocities[..., 2])
        start, end = TUNING.still_speed
        self._stillness = 1 - smoothstep((self._speeds - start) / (end - start))  # (frames - 1, 2)
        slower = velocities[np.arange(len(velocities)), norm(velocities).argmin(axis=1)]
        is_slip = 1 - smoothstep((norm(slower) - start) / (end - start))
        self._slips = slower * is_slip[:, None] * (1, 1, 0) * source.leg_length / scale / source.fps

    def turned(self, motion: Motion) -> Motion:
        """The motion with the foot laid flat where it nearly is, and its toes bent where they would enter the ground.

        A foot that is longer than the source's tilts less near the ground, so that its ankle lifts no further.
        """
        limb, toe_joint = self.shape.limb, self.shape.toe_joint
        joints, foot = [limb.foot, toe_joint or limb.foot], self.shape.underside(motion, motion.leg_length)
        axes = (poser := Poser(motion, joints)).axes(joints)
        if not limb.is_leg:  # a long hand lies flatter, and does not stand on its fingertips
            old, new = (side.ankle[:, 2] - side.heights for side in (self._source, foot))
            poser.rotate([limb.foot], self._bends(foot, new - old)[:, None])
            return replace(motion, channels=poser.channels)
        old_length, length = (float(np.median(norm(side.toe - side.ankle))) for side in (self._source, foot))
        excess, both_still = max(1 - old_length / (length + TINY), 0.0), self._stillness.min(axis=1)
        turns, along = (
            rotations.between_axes(axes[:-1, 0], axes[1:, 0]),
            unit(self._source.toe - self._source.ankle)[1:],
        )
        # A roll about the source's own length moves neither of its joints, but would move those of another shape.
        rolls = along * (dot(turns, along) * both_still)[:, None]
        steps = -rolls - excess * (turns - rolls)
        steps[:, 2] *= both_still  # a pivot on the heel or the toe turns in full
        tilts = rotations.to_vector(rotations.rotation_between(axes[:, 0] @ self.shape.normal, UP))
        start, end = TUNING.flat_tilt
        is_flat = foot.down[:, 0] * (1 - smoothstep((norm(tilts) - start) / (end - start)))
        is_low = 1 - smoothstep((self.heights - self._ground) / (length + TINY) - 0.5)
        wanted = tilts * np.maximum(is_flat, excess * is_low)[:, None]
        poser.rotate([limb.foot], self._smooth_offsets(wanted, 1 + TUNING.ground_weight * is_flat, steps)[:, None])
        if toe_joint is not None:
            if self._source_bends_toes:
                undoing = rotations.between_axes(poser.axes([toe_joint]), axes[:, 1:])
                poser.rotate([toe_joint], self.near_plant[:, None, None] * undoing)
            foot = self.shape.underside(replace(motion, channels=poser.channels), motion.leg_length)
            poser.rotate(
                [toe_joint], self._bends(foot, foot.heights - foot.lowest - (self.heights - self._ground))[:, None]
            )
        return replace(motion, channels=poser.channels)

    def target(self, motion: Motion, *, keep_footprints: bool) -> FootTarget:
        """`motion` has the foot as it is `turned`, and the hips about where they belong."""
        foot, old, limb = self.shape.underside(motion, motion.leg_length), self._source, self.shape.limb
        mismatch, steps = self._mismatch(foot)
        steps = steps - TUNING.slip_removed * self._slips
        guess, weights = foot.ankle - old.ankle, 1 + TUNING.ground_weight * old.planted
        wanted = guess + keep_footprints * self.near_plant[:, None] * (-mismatch / 2 - guess)
        offsets = self._smooth_offsets(wanted, weights, steps)

        # A swinging leg keeps the source's angles. A sole that stands, or stops near the ground, keeps its height.
        stillness = np.r_[0, self._stillness.max(axis=1)]
        is_low = stillness * (1 - smoothstep((self.heights - self._ground) / TUNING.free_height))
        on_ground = guess[:, 2] + (self.heights - foot.heights) * (
            np.maximum(old.planted, is_low) if limb.is_leg else self.near_plant
        )
        clearances = np.minimum(self.heights - self._ground, TUNING.min_clearance) * (1 - self.near_plant)
        least, is_under = (
            guess[:, 2] + self._ground + clearances - foot.lowest - TUNING.max_sink,
            np.zeros(len(motion), bool),
        )
        for _ in range(TUNING.max_reweightings):
            wanted, bounded = np.where(is_under, least, on_ground), np.where(is_under, TUNING.bound_weight, weights)
            offsets[:, 2:] = self._smooth_offsets(wanted[:, None], bounded, steps[:, 2:])
            if (is_under == (is_under := offsets[:, 2] < least)).all():
                break

        points = motion.track(foot_points(motion.skeleton, limb)) / motion.leg_length
        return FootTarget(
            limb=limb,
            positions=points + (offsets - guess)[:, None],
            planted=old.planted,
            heel_down=old.down[:, 0] | (np.r_[0, self._stillness[:, 0]] > 0.5),
            weight=np.ones(len(motion)) if limb.is_leg else self.near_plant,
            clearance=np.maximum(offsets[:, 2] - least - TUNING.max_sink, 0),
        )

    def moves_onto_source(self, motion: Motion) -> Floats:
        """(frames, 3): what centres the foot on the source's, whatever the ground is."""
        foot = self.shape.underside(motion, motion.leg_length)
        mismatch, steps = self._mismatch(foot)
        return self._source.ankle + self._smooth_offsets(-mismatch / 2, np.ones(len(motion)), steps) - foot.ankle

    def _mismatch(self, foot: Underside) -> tuple[Floats, Floats]:
        """The difference (frames, 3) of the two feet's vectors from ankle to toe, and the ankle's share of its changes.

        The new foot pivots where the source's does, so the ankle takes those up unless it is the stiller joint.
        """
        mismatch, mobility = (
            (foot.toe - foot.ankle) - (self._source.toe - self._source.ankle),
            self._speeds**4 + TINY**2,
        )
        shares = mobility[:, 0] / mobility.sum(axis=1) * self._stillness.max(axis=1)
        return mismatch, -shares[:, None] * np.diff(mismatch, axis=0)

    def _bends(self, foot: Underside, depths: Floats) -> Floats:
        """(frames, 3): rotation vectors that lift the tip by `depths` (frames,) near a plant, at most to level."""
        to_tip = foot.tip - foot.toe
        depths = np.clip(depths, 0, np.maximum(-to_tip[:, 2], 0))
        before, after = (np.arcsin(np.clip((to_tip[:, 2] + up) / (norm(to_tip) + TINY), -1, 1)) for up in (0, depths))
        return np.asarray(unit(cross(to_tip, UP)) * ((after - before) * self.near_plant)[:, None])

    def _smooth_offsets(self, wanted: Floats, weights: Floats, steps: Floats) -> Floats:
        """The x (frames, n) that is near `wanted` by `weights`, and changes by `steps` while the foot is still.

        At other times it follows only the quick changes of `steps`.
        """
        from scipy import sparse
        from scipy.linalg import solveh_banded

        count, stillness = len(wanted), self._stillness.max(axis=1)
        stiffness = TUNING.still_weight * self._fps**2 * stillness**6
        smoothness = (TUNING.smooth_seconds * self._fps) ** 4
        first: Any = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count), format="csr")
        second = first[1:] - first[:-1]
        normal = first.T @ first.multiply(stiffness[:, None]) + smoothness * second.T @ second
        bands = np.array([np.pad(normal.diagonal(-lag), (0, lag)) for lag in range(min(3, count))])
        bands[0] += weights
        pulls = weights[:, None] * wanted + first.T @ (stiffness[:, None] * steps)
        pulls += smoothness * second.T @ np.diff(steps, axis=0)
        return np.asarray(solveh_banded(bands, pulls, lower=True))
